import math
from dataclasses import replace

from gateway.cli.detail_view import detail_view
from gateway.cli.output import console
from gateway.cli.status_view import status_view
from gateway.model.geometry import Origin
from gateway.model.snapshot_detail import Detail, ReachView
from gateway.model.snapshot_json import snapshot_to_json
from gateway.model.troubles import Trouble
from tests.control import surveying
from tests.control.bench import Bench
from tests.snapshots import ailing, bad_readings, node, snapshot
from tests.support import small_site


def printed(snapshot, **options):
    screen = console()
    with screen.capture() as captured:
        screen.print(status_view(snapshot, rows=60, **options))
    return captured.get()


def in_full(bench, kind, id):
    screen = console()
    with screen.capture() as captured:
        screen.print(detail_view(surveying.in_full(bench), bench.controller.detail(kind, id), 2))
    return [" ".join(line.split()) for line in captured.get().splitlines()]


def test_a_site_in_degrees_has_each_nodes_latitude_and_longitude():
    origin = Origin(51.5, -0.125)
    field = snapshot(origin=origin, nodes=(node("n1", position=origin.to_metres(51.501, -0.12)),))
    assert "51.501000, -0.120000" in printed(field)
    assert "latitude" not in printed(snapshot())


def test_json_has_degrees_wherever_a_position_is_known_on_the_earth():
    origin, places = Origin(-16.8, 179.99), [(-16.801, 179.98), (-16.9, -179.9)]
    nodes = [node(str(at), position=origin.to_metres(*at)) for at in places]
    json = snapshot_to_json(snapshot(origin=origin, nodes=(node("lost", position=None), *nodes)))
    assert [(each.get("lat"), each.get("lon")) for each in json["nodes"]] == [(None, None), *places]
    for target in json["targets"]:
        at = origin.to_metres(target["lat"], target["lon"])
        assert math.dist(at[:2], (target["x"], target["y"])) < 0.01
    assert "lat" not in snapshot_to_json(snapshot())["nodes"][0]


def test_a_target_in_full_has_its_nodes_their_charge_and_its_time_left():
    bench = Bench().run(3)
    well = in_full(bench, "target", "well")
    assert "watchers 1 now, 1 needed, 1 able" in well
    assert "time left at most 25.5 days; it is among the first to run out" in well
    assert "c live 100% 2 25.5 days sensing" in well
    assert in_full(bench, "target", "gate")[-1] == "1 more; --all shows them"


def test_a_node_in_full_has_its_place_its_targets_and_only_its_own_troubles():
    bench = Bench(small_site(origin=Origin(51.5, 0)))
    bench.says["a"] = {"max_level": 0}
    c, a = (in_full(bench.run(3), "node", id) for id in "ca")
    assert "level 2, with a range of 25 m" in c
    assert "position 51.500000, 0.000130" in c
    assert [line.split()[0] for line in c if line.endswith("sensing")] == ["gate", "well"]
    assert ["- a says that its sensor has failed" in each for each in (a, c)] == [True, False]


def test_each_trouble_has_its_cause_and_its_cure():
    text = printed(ailing())
    assert text.startswith("ATTENTION")
    for trouble in ailing().troubles:
        assert f"  - {trouble.cause}\n    cure: {trouble.cure}\n" in text


def test_the_end_of_full_coverage_is_not_shown_as_life_left():
    headline = printed(ailing()).splitlines()[0]
    assert headline.endswith("covered; full coverage is over, and the rest last 2.2 h")


def test_a_shape_that_is_nearly_all_covered_is_not_rounded_up_to_all():
    field = snapshot(targets=(replace(snapshot().targets[0], share=0.9998),))
    detail = Detail("target", "gate", (ReachView("n1", "gate", 1, True, 5, share=0.9998),))
    screen = console()
    with screen.capture() as captured:
        screen.print(detail_view(field, detail, None))
    assert captured.get().count("99.9% of it") == 2


def test_the_bound_says_what_it_assumes():
    assert "(at most 102.1 days)" in printed(snapshot())
    assert "102.1 days, assuming no rain)" in printed(snapshot(bound_assumes="no rain"))


def test_a_node_above_its_wanted_level_says_why():
    (row,) = [line for line in printed(ailing()).splitlines() if line.startswith("n1 ")]
    assert "2 -> 0" in row
    assert "nothing else surely covers gate" in row


def test_a_long_list_is_folded_unless_all_is_asked_for():
    silent = Trouble("silent", "300 nodes silent", "look", tuple(f"s{i}" for i in range(300)))
    field = snapshot(troubles=(silent, *bad_readings(300)))
    short, whole = printed(field), printed(field, everything=True)
    assert len(short.splitlines()) < 20
    assert "and 297 more of that kind" in short
    assert "300 nodes silent" in short
    assert "n299 reports a pct of 400" in whole
    assert "s299" in whole


def test_a_trouble_cannot_steer_the_terminal():
    odd = "[red]\x1b[2J"
    text = printed(
        replace(ailing(), troubles=(Trouble("flat", odd, odd, (f"{odd}1",)),)), everything=True
    )
    assert text.count("[red]\\x1b[2J") == 3
