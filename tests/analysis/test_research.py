import numpy as np
import pytest

from gateway import Cover, InputError, check_plan, load_site, make_site, plan_site, save_site

SITE = make_site([[0, 0], [8, 0]], [[4, 0], [-9, 0]], range_m=[5, 10], draw_ma=[1, 2], sleep_ma=0.5)


@pytest.mark.parametrize(
    ("covers", "fault"),
    [
        ([Cover(0.1, {"n2": 2})], "cover 1: misses t2"),
        ([Cover(0.3, {"n1": 2}), Cover(0.3, {"n1": 2})], "cover 2: runs n1 past flat"),
        ([Cover(0.1, {"n1": 3})], "no node 'n1' with a level 3"),
        ([Cover(0.1, {"n9": 1})], "no node 'n9'"),
        ([Cover(0, {"n1": 2})], "lasts 0 hours"),
        ([(0.1, np.array([0, 2]))], "cover 1: misses t2"),
        ([(0.1, [2, 0.5])], "no node 'n2' with a level 0.5"),
        ([(0.1, [2, 0]), (0.1, [2])], "cover 2: is .* each of 2 nodes"),
        ([([2, 0], 0.1)], "not hours and a level"),
    ],
)
def test_a_faulty_plan_is_refused(covers, fault):
    with pytest.raises(InputError, match=fault):
        check_plan(SITE, covers)


def test_a_schedulers_own_answer_can_be_checked():
    assert check_plan(SITE, iter([(0.25, np.array([2.0, 0])), (0.125, {"n1": 2})])) == 0.375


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
        ({"draw_ma": [2, 1]}, "make_site: draw_ma"),
        ({"nodes": np.ones((2, 9))}, "so transpose it"),
        ({"range_m": [0, 5]}, "make_site: range_m: .*begin at level 1"),
        ({"capacity_mah": [1, 2]}, "in `pct`"),
    ],
)
def test_bad_arrays_are_named(change, place):
    good = {"nodes": [[0, 0]], "targets": [[1, 1]], "range_m": [5, 9], "draw_ma": [1, 2]}
    with pytest.raises(InputError, match=place):
        make_site(**good | change)


def test_charges_that_look_like_shares_get_a_warning():
    with pytest.warns(UserWarning, match="100 . pct"):
        make_site([[0, 0], [1, 0]], [[0, 0]], range_m=[5], draw_ma=[1], pct=[0.4, 1])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "needs",
    [
        {},
        {"watchers": [2, 1, 1], "priority": [1, 2, 3], "sleep_ma": 0.01},
        {"fov_deg": 200, "heading": np.arange(12) * 30},
        {"mains": np.arange(12) == 0, "always_on": np.arange(12) == 1, "watchers": 3},
        {"harvest_ma": np.arange(12) % 2 / 50},
        {"shapes": ["POLYGON ((2 2, 9 2, 9 9, 2 2))"], "cell_m": 3},
    ],
)
def test_a_saved_site_plans_as_its_arrays_do(tmp_path, needs):
    rng = np.random.default_rng(1)
    places, pct = (rng.uniform(0, 20, (count, 2)) for count in (12, 3)), rng.uniform(50, 100, 12)
    site = make_site(*places, range_m=[8, 16], draw_ma=[1, 3], pct=pct, **needs)
    saved = load_site(save_site(site, tmp_path / "new" / "field"))
    assert plan_site(saved, iterations=1) == plan_site(site, iterations=1)


def test_saving_overwrites_nothing_and_drops_no_settings(example):
    before = example.read_text()
    with pytest.raises(InputError, match="exists already"):
        save_site(SITE, example.parent)
    with pytest.raises(InputError, match="cannot be written"):
        save_site(SITE, example / "below")
    with pytest.raises(InputError, match="has files already"):
        save_site(load_site(example), example.with_name("copy"))
    assert example.read_text() == before


def test_a_saved_sites_timers_follow_its_check_in(tmp_path):
    path = save_site(SITE, tmp_path)
    assert load_site(path).schedule == SITE.schedule
    path.write_text(path.read_text().replace("[schedule]", "[schedule]\ncheck_in_s = 1"))
    assert load_site(path).schedule.sleep_check_in_s == 1


def test_a_time_that_could_never_run_out_is_refused():
    with pytest.raises(InputError, match="seconds: give a number"):
        plan_site(SITE, seconds=float("nan"))
