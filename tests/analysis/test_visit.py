import csv
import io
import json
from dataclasses import replace
from xml.etree import ElementTree

import pytest

from gateway import load_site, make_site
from gateway.analysis import fields
from gateway.analysis.batteries import Batteries
from gateway.analysis.choice import Choice, Chooser
from gateway.analysis.consultation import consult
from gateway.analysis.searches import Searches
from gateway.analysis.sites import as_running
from gateway.analysis.stops import Stop, stops_to_gpx
from gateway.analysis.visit import plan_visit, to_carry
from gateway.cli.advice_json import visit_to_json
from gateway.cli.advice_view import show_visit
from gateway.model.battery import named_curve
from gateway.model.geometry import Origin, Position
from gateway.model.saved import Hold
from gateway.model.settings import ScheduleSettings
from gateway.model.site import Hardware, Node, Shape, Site, Target
from gateway.model.snapshot import NodeView, Snapshot
from gateway.model.troubles import Trouble
from gateway.schedule.interface import Budget
from sim_nodes.conditions import Conditions
from tests.benchmarks import fewest
from tests.benchmarks.visit import following_advice
from tests.support import run, small_site

CELL = Hardware((1,), 1000, (10,))  # a full one gives 1,000 hours


def site_of(*nodes, targets=None, watchers=1, **tables):
    """Each node is its id, its x, its charge and perhaps its table. Targets are at 0 and 100."""
    return Site(
        "s",
        targets or (Target("west", Position(0, 0)), Target("east", Position(100, 0))),
        {"default": CELL, **tables},
        tuple(Node(id, Position(x, 0), *rest) for id, x, *rest in nodes),
        schedule=ScheduleSettings(watchers=watchers),
    )


def visit_to(site, hours, snapshot=None):
    site = as_running(site, snapshot) if snapshot else site
    return plan_visit(site, hours, Searches(Budget()), snapshot)


def ids(nodes):
    return [node.id for node in nodes]


def snapshot_of(site, troubles=(), **changes):
    views = (
        NodeView(n.id, "live", 0, 0, n.pct, 0, 1, n.hw or "default", n.position, 0, "", 0, None)
        for n in site.nodes
    )
    views = tuple(replace(view, **changes.get(view.id, {})) for view in views)
    return Snapshot("s", "running", "ga-ts", 0, None, None, views, (), troubles=troubles)


FIELD = site_of(("a", 0, 20), ("b", 1, 50), ("c", 100, 90), ("d", 101, 60), ("idle", 500, 9))


def test_a_field_that_lasts_needs_no_change_and_names_what_goes_flat():
    visit = visit_to(FIELD, 600)
    assert (visit.lasts, visit.change, visit.renewed) == (True, (), None)
    assert set(ids(visit.flat)) & {"a", "b"}
    assert "idle" not in ids(visit.flat)


def test_the_battery_that_gains_most_is_changed_and_proven_enough():
    visit = visit_to(FIELD, 1300)
    assert (visit.lasts, visit.can_last, visit.is_fewest) == (False, True, True)
    assert (ids(visit.change), visit.as_it_is.bottlenecks) == (["a"], ("west",))


def test_a_date_that_only_the_ideal_plan_reaches_is_not_promised():
    assert not visit_to(FIELD, 655).lasts  # the ideal plan has 660 hours
    on_voltages = replace(FIELD, hardware={"default": replace(CELL, battery=named_curve("li-ion"))})
    assert not visit_to(on_voltages, 600).lasts


def test_a_date_past_all_batteries_gets_the_latest_visit_that_will_do():
    visit = visit_to(FIELD, 3000)
    assert (visit.can_last, visit.renewed.bound_h < 3000) == (False, True)
    assert 1800 < visit.reaches_h < visit.renewed.hours < 1960
    assert ids(visit.change) == ["a", "b", "c", "d"]


def test_larger_batteries_are_a_range_if_the_plan_is_far_from_its_bound(capsys):
    visit = visit_to(FIELD, 3000)
    hasty = replace(visit, renewed=visit.renewed._replace(hours=500, bound_h=2000))
    show_visit(FIELD, hasty, {}, 0)
    assert "between 1.5 and 6.0 times the capacity" in capsys.readouterr().out


def test_a_target_whose_only_node_is_flat_does_not_last():
    visit = visit_to(site_of(("a", 0, 0), ("c", 100, 90)), 100)
    assert (visit.as_it_is, ids(visit.change)) == ((0, 0, ("west",)), ["a"])


def test_each_watcher_needs_its_own_charge():
    site = site_of(("a", 0, 100), ("b", 1, 30), ("c", 100, 90), ("d", 101, 90), watchers=2)
    assert ids(visit_to(site, 500).change) == ["b"]


def test_the_most_vital_are_taken_to_a_date_that_all_cannot_reach():
    targets = Target("west", Position(0, 0), priority=1), Target("east", Position(100, 0))
    visit = visit_to(site_of(("a", 0, 20), ("b", 1, 80), ("c", 100, 50), targets=targets), 1500)
    assert (visit.can_last, visit.covers, visit.reaches_h) == (False, "vital", 1500)
    assert ids(visit.change) == ["a"]
    assert "c" in ids(visit.flat)


def test_an_area_needs_its_weakest_part_seen_to():
    fence = Target("fence", Position(5, 0), shape=Shape(lines=(((-5, 0), (20, 0)),)))
    site = site_of(("a", 0, 90), ("b", 15, 20), targets=(fence,))
    assert ids(visit_to(site, 500).change) == ["b"]


def test_a_panel_and_the_mains_spare_a_battery():
    tables = {"sun": replace(CELL, harvest_ma=0.8), "mains": replace(CELL, supply="mains")}
    site = site_of(("a", 0, 30, "sun"), ("c", 100, 0, "mains"), **tables)
    assert visit_to(site, 1000).lasts
    visit = visit_to(site, 3000)
    assert (visit.can_last, ids(visit.change), "c" in ids(visit.flat)) == (True, ["a"], False)


def test_a_node_that_is_always_on_cannot_be_saved_for_later():
    site = site_of(
        ("a", 0, 50, "on"), ("b", 1, 50, "on"), ("c", 100), on=replace(CELL, always_on=True)
    )
    visit = visit_to(site, 800)
    assert (len(visit.change), visit.can_last, visit.is_fewest) == (1, True, True)


def test_a_coverage_table_needs_no_positions():
    site = make_site([[0, 0], [0, 0]], [[0, 0], [0, 0]], range_m=[1], draw_ma=[1], pct=[90, 10])
    site = replace(
        site,
        hardware={"default": CELL},
        nodes=tuple(replace(node, position=None) for node in site.nodes),
        coverage={"n1": {"t1": 1}, "n2": {"t2": 1}},
    )
    assert ids(visit_to(site, 500).change) == ["n2"]


@pytest.mark.parametrize(
    "facts",
    [
        {"b": {"drain": 2}},
        *({"b": {"state": state}} for state in ("silent", "stalled", "new", "expected")),
        {"b": {"error_m": 9.5}},
        {"b": {"hold": Hold(0)}},
        {"troubles": (Trouble("sensor_failed", "", "", ("b",)),)},
    ],
)
def test_what_a_gateway_has_learnt_counts(facts):
    assert visit_to(FIELD, 600, snapshot_of(FIELD)).lasts
    visit = visit_to(FIELD, 600, snapshot_of(FIELD, **facts))
    assert (visit.lasts, visit.can_last, len(visit.change)) == (False, True, 1)


def warnings_for(site, snapshot=None):
    warnings = []
    site = as_running(site, snapshot) if snapshot else site
    found = consult(site, snapshot, 600, {}, Searches(Budget()), warnings.append)
    return found.visit, " ".join(warnings)


def test_a_starting_gateway_does_not_send_anyone_to_the_nodes_it_has_yet_to_hear():
    running = snapshot_of(FIELD, b={"state": "expected"})
    assert "may not be the battery: b (expected)" in warnings_for(FIELD, running)[1]
    visit, warnings = warnings_for(FIELD, replace(running, mode="starting"))
    assert (visit.change, "taken on trust" in warnings) == ((), True)


def test_a_gateway_that_will_not_follow_the_plan_is_warned_of():
    assert not warnings_for(FIELD, snapshot_of(FIELD))[1]
    assert "paused" in warnings_for(FIELD, replace(snapshot_of(FIELD), mode="paused"))[1]
    greedy = replace(FIELD, schedule=ScheduleSettings(scheduler="greedy"))
    assert "`greedy` may get less" in warnings_for(greedy)[1]


def test_a_node_on_the_mains_that_does_not_obey_is_not_counted_on():
    site = site_of(("a", 0, 100, "mains"), ("c", 100), mains=replace(CELL, supply="mains"))
    snapshot = snapshot_of(site, a={"state": "stalled", "supply": "mains"})
    assert visit_to(site, 100, snapshot).unreachable == ("west",)


def test_the_first_answer_for_a_large_field_is_near_the_fewest_with_no_solver(monkeypatch):
    hardware = replace(fields.SQUARE_LAW, capacity_mah=1000)
    site = fields.even(49, 25, 1, side_m=300, hardware=hardware, least_pct=20)
    batteries, searches = Batteries.of(site), Searches(Budget(iterations=2))
    until_h = 1.25 * searches.plan(batteries.after(()), 1).bound_h
    least = Chooser(batteries, until_h).by_diving(0, {}, Budget()).least
    for way in ("by_diving", "by_branching"):  # as when they run out of time
        monkeypatch.setattr(Chooser, way, lambda *_: Choice())
    unranked = plan_visit(site, until_h, searches)
    monkeypatch.setattr("gateway.analysis.fewest._RANKED_PAIRS", 0)
    visit = plan_visit(site, until_h, searches)
    assert (visit.can_last, visit.is_fewest and len(visit.change) > 1) == (True, False)
    assert least <= len(visit.change) <= 2 * least < len(unranked.change)


def test_batteries_are_counted_by_kind_and_not_by_table():
    cell = replace(CELL, battery=named_curve("li-ion"))
    site = site_of(
        ("a", 0, 0, "x"), ("b", 0, 0, "y"), ("c", 0), x=cell, y=replace(cell, sleep_ma=1)
    )
    assert to_carry(site, site.nodes) == {"1000 mAh li-ion": 2, "1000 mAh for default": 1}


def test_with_no_time_the_set_still_reaches_the_date_and_is_not_called_fewest():
    site = fields.clustered(
        60, 8, 1, hardware=replace(fields.SQUARE_LAW, capacity_mah=1000), least_pct=10
    )
    batteries, searches = Batteries.of(site), Searches(Budget(1e-9))
    until_h = 1.05 * Searches(Budget()).plan(batteries.after(()), 1, 20).bound_h
    visit = plan_visit(site, until_h, searches)
    changed = [site.nodes.index(node) for node in visit.change]
    assert (searches.were_cut_short, visit.is_fewest, visit.lasts) == (True, False, False)
    assert Searches(Budget()).plan(batteries.after(changed), 1, 20).lifetime_h >= visit.reaches_h


@pytest.mark.parametrize(("kind", "seed"), [(kind, 1) for kind in fewest.KINDS])
def test_on_a_tiny_field_no_smaller_set_would_do(kind, seed):
    visit, reaches, smallest = fewest.judged(kind, seed)
    assert reaches
    assert visit.least == len(visit.change) == smallest > 0


def test_following_the_advice_reaches_the_date_on_voltages_alone():
    outcome = following_advice("ESP32", "li-ion", 0, nodes=6, targets=2, days=12)
    assert (outcome.visit.can_last, outcome.gaps_s) == (True, 0)
    assert 0 < len(outcome.visit.change) < 6


IDS = ["aa:0b", "007", "-3"]


@pytest.fixture
def in_degrees(example):
    rows = [("id", "lat", "lon", "pct")]
    rows += [(id, 51.5 + k / 100, -0.12, 10) for k, id in enumerate(IDS)]
    for name in ("nodes.csv", "targets.csv"):
        with (example.parent / name).open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(rows)
    return example


def test_the_files_for_a_phone_read_back_as_node_files(in_degrees):
    folder, site = in_degrees.parent, load_site(in_degrees)
    files = "--gpx", folder / "go.gpx", "--csv", folder / "go.csv"
    done = run("motegate", "advise", in_degrees, "--until", "30d", "--json", "--nodes", 0, *files)
    found = json.loads(done.stdout)
    assert {"batteries", "lifetime_h", "until_h", "vital_only"} < set(found)
    assert [(n["id"], round(n["lat"], 6)) for n in found["visit"]["change"]] == list(
        zip(IDS, (51.5, 51.51, 51.52), strict=True)
    )
    assert sum(found["visit"]["carry_today"].values()) == 3
    rows = csv.DictReader(io.StringIO((folder / "go.csv").read_text("utf-8")))
    assert [row["task"] for row in rows] == ["change"] * 3
    text = in_degrees.read_text()
    for name in ("go.gpx", "go.csv"):
        in_degrees.write_text(text.replace('"nodes.csv"', f'"{name}"'))
        again = load_site(in_degrees).nodes
        assert ids(again) == IDS
        for node, before in zip(again, site.nodes, strict=True):
            assert node.position[:2] == pytest.approx(before.position[:2], abs=0.01)


def test_a_name_stays_text_in_gpx():
    site = replace(site_of(("a", 0, 5, "<b>&\0"), **{"<b>&\0": CELL}), origin=Origin(51, 0))
    root = ElementTree.fromstring(stops_to_gpx(site, [Stop(site.nodes[0], "change")]))
    assert root.findtext("{*}wpt/{*}desc") == "Change the battery: 1000 mAh for <b>&\\x00"


def test_a_date_that_no_batteries_reach_says_what_would(in_degrees):
    told = run("motegate", "advise", in_degrees, "--until", "400d").stdout
    for words in ("does not last", "No change of batteries can", "a visit before", "the capacity"):
        assert words in told
    assert "from the node file's charges" in told
    assert "51.510000, -0.120000" in told


def test_a_field_with_a_need_that_no_node_can_meet_is_never_said_to_last():
    for site in (site_of(("a", 0)), site_of(("a", 0), ("b", 1), ("c", 100), watchers=2)):
        visit = visit_to(site, 10)
        assert visit.lasts
        assert not visit_to_json(site, visit)["lasts"]


def test_gpx_is_refused_at_once_for_a_site_in_metres(example):
    done = run("motegate", "advise", example, "--gpx", example.parent / "go.gpx")
    assert (done.returncode, "GPX needs degrees" in done.stderr) == (2, True)


def test_live_advice_is_from_the_charges_that_the_gateway_has_heard(motegate_rig):
    rig = motegate_rig(small_site(), conditions=Conditions(loss=0), check_in_s=0.5)
    rig.wait_covered()
    rig.drain("c", 20)
    rig.wait_for(lambda: min(node["pct"] for node in rig.status()["nodes"]) < 25)
    done = run("motegate", "advise", rig.site_file, "--live", "--until", "15d")
    assert "What ends it: well." in done.stdout
    assert "Change 1 battery today, and it lasts. No fewer will do" in done.stdout
