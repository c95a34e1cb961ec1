import pytest

from gateway import Cover, InputError, check_plan, make_site, plan_site

SITE = make_site([[0, 0], [8, 0]], [[4, 0], [-9, 0]], range_m=[5, 10], draw_ma=[1, 2], sleep_ma=0.5)


@pytest.mark.parametrize(
    ("covers", "fault"),
    [
        ([Cover(0.1, {"n2": 2})], "cover 1: misses t2"),
        ([Cover(0.3, {"n1": 2}), Cover(0.3, {"n1": 2})], "cover 2: runs n1 past flat"),
        ([Cover(0.1, {"n1": 3})], "no node 'n1' with a level 3"),
        ([Cover(0.1, {"n9": 1})], "no node 'n9'"),
        ([Cover(0, {"n1": 2})], "lasts 0 hours"),
    ],
)
def test_a_faulty_plan_is_refused(covers, fault):
    with pytest.raises(InputError, match=fault):
        check_plan(SITE, covers)


def test_sleep_is_counted():
    site = make_site([[0, 0], [1, 0]], [[0, 0]], range_m=[5], draw_ma=[1], sleep_ma=0.5)
    assert check_plan(site, [Cover(1, {"n1": 1}), Cover(0.5, {"n2": 1})]) == 1.5
    with pytest.raises(InputError, match="past flat"):
        check_plan(site, [Cover(1, {"n1": 1}), Cover(0.51, {"n2": 1})])
    assert plan_site(site, iterations=5).lifetime_h == pytest.approx(1.5)


@pytest.mark.parametrize(
    ("change", "place"),
    [
        ({"nodes": [1, 2]}, "nodes"),
        ({"range_m": [5]}, "range_m"),
        ({"pct": [1, 2, 3]}, "pct"),
        ({"draw_ma": [2, 1]}, "draw_ma"),
    ],
)
def test_bad_arrays_are_named(change, place):
    good = {"nodes": [[0, 0]], "targets": [[1, 1]], "range_m": [5, 9], "draw_ma": [1, 2]}
    with pytest.raises(InputError, match=place):
        make_site(**good | change)
