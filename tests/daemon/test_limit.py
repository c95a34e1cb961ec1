from gateway.links.rate_limit import STRANGERS_PER_S, RateLimit


def test_a_flood_of_new_ids_costs_listed_and_confirmed_nodes_nothing():
    limit = RateLimit(60, {"listed"})
    limit.vouch("confirmed")
    causes = [limit.refusal(f"x{k}", 0) for k in range(STRANGERS_PER_S + 10)]
    assert causes.count("link_rate") == 10
    assert [limit.refusal(id, 0.5) for id in ("listed", "confirmed", "new")] == [
        None,
        None,
        "link_rate",
    ]
    assert limit.refusal("new", 1) is None
