import pytest

from firmware_proto import Report, decode
from gateway.control.field import roster
from gateway.model.geometry import Origin, Position
from gateway.model.route import Rationed, Route
from gateway.model.saved import Saved, SavedNode
from gateway.model.site import Node
from tests.control.bench import Bench
from tests.support import small_site


def test_late_reports_are_dropped_across_a_wrap_and_a_reset():
    bench = Bench()
    bench.nodes["a"].n = 2**32 - 5
    late = bench.report("a")
    bench.run(6)
    assert bench.nodes["a"].n < 100
    assert not bench.hear(late)
    assert bench.hear(Report("a", 999, 2, 0, 0))  # its first report was lost
    assert not bench.hear(late)
    assert not bench.hear(Report("a", 999, 1, 0, 0))
    assert bench.controller.dropped == {"stale": 3}


def test_one_bad_counter_cannot_lock_a_node_out():
    bench = Bench().run(3)
    node = bench.nodes["a"]
    bench.hear(Report("a", node.boot, node.n + 10**9, node.level, node.cmd))
    assert bench.run(5).view("a").state == "live"
    assert bench.view("a").heard_ago_s <= 60


def test_one_odd_reading_moves_nothing_and_a_lasting_rise_is_believed():
    bench = Bench(small_site(targets=small_site().targets[:1]))
    bench.says = {"a": {"pct": 30}, "b": {"pct": 90}, "c": {"pct": 60}}
    levels = bench.run(12).levels
    bench.report("a", pct=100)
    assert (bench.run(12).levels, round(bench.view("a").pct)) == (levels, 30)
    bench.says["a"] = {"pct": 100}
    assert round(bench.run(4).view("a").pct) == 100
    assert [event.nodes for event in bench.told("node_recharged")] == [("a",)]


def test_the_last_good_position_stays():
    origin = Origin(51, 7)
    bench = Bench(small_site(origin=origin, nodes=(Node("a"),)))
    bench.report("a", lat=51.0001, lon=7)
    good = bench.view("a").position
    assert good.y == pytest.approx(11.1, abs=0.1)
    bench.report("a", lat=0, lon=0)
    node = bench.nodes["a"]
    bench.hear(
        decode(b'{"id":"a","boot":%d,"n":99,"level":0,"cmd":0,"x":NaN,"y":NaN}' % node.boot)[0]
    )
    assert (bench.view("a").position, bench.controller.dropped) == (good, {})


def test_the_node_file_wins_and_another_node_may_move():
    bench = Bench(small_site(nodes=(Node("a", Position(0, 0)), Node("b"))))
    bench.says = {"a": {"x": 500, "y": 0}, "b": {"x": 500, "y": 0}}
    assert bench.run(3).levels == {"a": 1}
    bench.says["b"] = {"x": 31}
    assert bench.run(3).levels == {"a": 1, "b": 1}
    assert [event.nodes for event in bench.told("node_moved")] == [("b",)]


def test_a_saved_position_follows_a_new_origin():
    saved = Saved((SavedNode("z", 100, position=Position(0, 0)),), origin=Origin(51, 7))
    bench = Bench(small_site(origin=Origin(51.001, 7)), saved=saved)
    assert bench.view("z").position.y == pytest.approx(-111.2, abs=0.1)


@pytest.mark.parametrize(
    ("site", "report", "cause"),
    [
        (small_site(accept="listed"), Report("z", 1, 1, 0, 0), "unlisted"),
        (small_site(), Report("z", 1, 1, 0, 0, hw="nope"), "hw"),
        (small_site(), Report("a", 1, 1, 99, 0), "level"),
    ],
)
def test_a_refused_report_is_counted_and_mentioned_once(site, report, cause):
    bench = Bench(site)
    assert not any(bench.hear(report) for _ in range(5))
    assert (bench.controller.dropped, len(bench.events), bench.sent) == ({cause: 5}, 1, [])


def test_a_flood_of_new_ids_evicts_only_itself_and_fills_no_log(monkeypatch):
    monkeypatch.setattr(roster, "MAX_STRANGERS", 50)
    bench = Bench().run(3)
    bench.events.clear()
    for k in range(500):
        bench.hear(Report(f"x{k}", k, 1, 2, 0, x=0, y=0))
    assert len(bench.controller.snapshot(bench.now).nodes) == 53
    assert [node.id for node in bench.controller.saved(bench.now).nodes] == ["a", "b", "c"]
    assert (bench.run(8).levels, bench.events) == ({"c": 2}, [])
    assert len(bench.controller.snapshot(bench.now).nodes) == 3


def test_a_full_roster_refuses_newcomers(monkeypatch):
    monkeypatch.setattr(roster, "MAX_NODES", 3)
    bench = Bench().run(1)
    assert not bench.hear(Report("z", 1, 1, 0, 0))
    assert bench.controller.dropped == {"roster_full": 1}


def test_a_node_that_boots_above_its_tables_top_is_brought_down():
    bench = Bench()
    bench.nodes["a"].level = bench.nodes["a"].top_level = 4
    assert bench.run(3).levels == {"c": 2}
    assert [event.nodes for event in bench.told("node_trouble")] == [("a",)]


def test_a_lorawan_node_under_an_id_that_is_not_listed_is_a_trouble_at_its_first_report():
    bench = Bench(route=Route("lora", answer="changes", terms=Rationed(10)))
    bench.add("typo")
    bench.add("roamer", x=1, y=1)
    bench.deaf = set(bench.nodes)
    trouble = bench.run(1).troubles()["no_position"]
    assert bench.snapshot().mode == "starting"
    assert [each.nodes for each in bench.snapshot().troubles if each.nodes] == [("typo",)]
    assert "is not in the node file" in trouble.cause


def test_one_nodes_will_is_not_put_down_to_its_link():
    bench = Bench().run(3)
    bench.controller.doubt_device("a", bench.now, is_gone=True)
    bench.settle()
    assert [event.nodes for event in bench.told("node_silent")] == [("a",)]
    assert bench.told("link_quiet") == []


def test_a_node_that_was_never_heard_is_sent_to_sniff_and_one_that_died_is_not():
    never, died = Bench(), Bench().run(3)
    never.mute = died.mute = {"a"}
    assert "`motegate sniff`" in never.run(12).troubles()["silent"].cure
    assert "`motegate sniff`" not in died.run(12).troubles()["silent"].cure
