"""Choosing a node or a target, in Chromium: by the map, a table, a search or an address."""

import math
import time
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from gateway.model.geometry import Origin, Position
from gateway.model.site import Node, Shape
from gateway.model.troubles import Trouble
from gateway.web import routes
from tests.control.bench import Bench
from tests.support import small_site, until
from tests.web.looking import (
    any_overlap,
    boxes,
    expect_chosen,
    is_seen,
    marks,
    middle,
    overlap,
    pixels_a_metre,
    row,
)
from tests.web.serving import changed, serving, serving_bench, snapshot

LONG = "north-east-orchard-block-seven-row-twelve-node-"


def test_the_weak_target_is_marked_and_shows_its_nodes_and_the_choice_is_kept(page):
    with serving_bench(Bench(small_site(origin=Origin(52, 5))).run(3)) as served:
        page.goto(served.url)
        expect(page.locator("#scene .plate")).to_have_text(["well"])
        page.mouse.click(*marks(page, "weak")[0])
        expect_chosen(page, "target", "well")
        expect(page.locator("#about")).to_contain_text("at most 25.5 days")
        expect(page.locator("#reach td")).to_have_text(["csensing it", "2", "100%", "25.5 days"])
        expect(page.locator('#about [href^="geo:52.0"]')).to_have_text("52.000000, 5.000437")
        page.locator("#reach a").click()
        expect_chosen(page, "node", "c")
        expect(page.locator("#reach a")).to_have_text(["gate", "well"])
        page.reload()
        expect_chosen(page, "node", "c")
        page.go_back()
        expect_chosen(page, "target", "well")
        page.keyboard.press("Escape")
        expect(page.locator("#chosen-title")).to_have_text("Whole field")
        page.goto(f"{served.url}#node=gone")
        expect(page.locator("#about")).to_have_text("The gateway knows no node by this name.")


@pytest.mark.slow
def test_a_site_with_only_a_coverage_table_has_its_targets_and_no_map(page):
    targets = tuple(replace(target, position=None) for target in small_site().targets)
    coverage = {"a": {"gate": 1}, "b": {"gate": 2, "well": 1}}
    site = small_site(targets=targets, nodes=(Node("a"), Node("b")), coverage=coverage)
    with serving_bench(Bench(site).run(3)) as served:
        page.goto(served.url)
        page.get_by_label("Find nodes and targets").fill("gat")
        page.keyboard.press("Enter")
        expect_chosen(page, "target", "gate")
        expect(page.locator("#reach a")).to_have_count(2)
        expect(page.locator("#map-section")).to_be_hidden()


@pytest.mark.slow
def test_among_a_thousand_the_map_goes_to_the_chosen_one_and_the_table_to_a_clicked_one(page):
    field = snapshot(1000, 100)
    field = replace(
        field,
        targets=changed(field.targets, "t7", state="uncovered"),
        nodes=changed(field.nodes, "n901", state="silent"),
    )
    with serving(field) as served:
        page.goto(served.url)
        expect(page.locator("#scene .label")).to_have_text(["t7"])
        assert len(marks(page, "asleep") + marks(page, "sensing")) == 999
        page.mouse.click(*marks(page, "lost")[0])
        expect_chosen(page, "node", "n901")
        assert is_seen(row(page, "node", "n901"))

        def is_in_the_middle():
            return math.dist(middle(page, ".ring"), middle(page, "#map")) < 3

        whole = pixels_a_metre(page)
        row(page, "node", "n50").click()
        until(lambda: is_in_the_middle() and pixels_a_metre(page) > 2 * whole)
        for _ in range(3):
            page.get_by_label("Zoom in").click()
        assert is_in_the_middle()
        expect(page.locator(".plate.picked")).to_have_text("n50")
        page.get_by_role("button", name="Fit").click()
        assert pixels_a_metre(page) == pytest.approx(whole, rel=0.02)

        (x, y), scrolled = marks(page, "uncovered")[0], page.evaluate("scrollY")
        page.mouse.move(x, y)
        page.mouse.wheel(0, -200)
        until(lambda: pixels_a_metre(page) > 1.3 * whole)
        assert math.dist(marks(page, "uncovered")[0], (x, y)) < 5
        assert page.evaluate("scrollY") == scrolled


@pytest.mark.slow
def test_marks_on_one_spot_take_turns_and_an_area_is_chosen_anywhere_in_it(page):
    field = snapshot(2, 1)
    square = Shape(((((0, 0), (90, 0), (90, 90), (0, 90), (0, 0)),),))
    area = replace(field.targets[0], position=Position(45, 45), shape=square, share=1)
    nodes = tuple(replace(node, position=Position(10, 10)) for node in field.nodes)
    with serving(replace(field, nodes=nodes, targets=(area,))) as served:
        page.goto(served.url)
        spot = until(lambda: marks(page, "asleep"))[0]
        for id in ("n0", "n1", "n0"):
            page.mouse.click(*spot)
            expect_chosen(page, "node", id)
        page.mouse.click(spot[0] + 100, spot[1])
        expect_chosen(page, "target", "t0")


@pytest.mark.slow
def test_the_search_takes_states_their_parts_and_troubles(page):
    field = snapshot(8, 3)
    field = replace(
        field,
        nodes=changed(field.nodes, "n1", state="silent"),
        targets=changed(field.targets, "t1", state="uncovered"),
        troubles=(Trouble("bad_reading", "n2 is off", "mend it", ("n2",)),),
    )
    with serving(field) as served:
        page.goto(served.url)
        for typed, found in {
            "sensing": "n0 n4",
            "Asleep": "n2 n3 n5 n6 n7",
            "bad read": "n2",
            "covered": "t0 t2",
            "uncov": "t1",
            "sens 4": "n4",
            "nothing": "",
            "sil": "n1",
        }.items():
            page.get_by_label("Find nodes and targets").fill(typed)
            expect(page.locator("#rows a:visible")).to_have_text(found.split())
        page.keyboard.press("Enter")
        expect_chosen(page, "node", "n1")


@pytest.mark.slow
def test_a_nodes_kind_is_shown_and_found(page):
    field, kinds = snapshot(5, 1), (None, "wire", "signed", "lorawan", "stock")
    nodes = tuple(replace(node, kind=kind) for node, kind in zip(field.nodes, kinds, strict=True))
    with serving(replace(field, nodes=nodes)) as served:
        page.goto(f"{served.url}#node=n1")
        expect_chosen(page, "node", "n1")
        kind = page.locator('#about [data-key="Kind"] dd')
        expect(kind).to_have_count(0)
        for typed, shown in {
            "signed": "signed",
            "lora": "LoRaWAN",
            "stock": "stock device",
        }.items():
            page.get_by_label("Find nodes and targets").fill(typed)
            page.keyboard.press("Enter")
            expect(kind).to_have_text(shown)


@pytest.mark.slow
def test_a_dead_nodes_line_ends_at_its_last_report(page):
    field, now = snapshot(), time.time()
    nodes = changed(field.nodes, "n1", state="silent", pct=28, heard_ago_s=3000)
    history = [{"time": now - 100 * k, "pct": 28} for k in range(60, 0, -1)]
    with serving(replace(field, nodes=nodes), history=lambda node: history) as served:
        page.goto(f"{served.url}#node=n1")
        expect(page.locator("#chart-note")).to_have_text(
            "n1 was at 28% at its last report, 50 min ago."
        )
        (left, _, right, _), *_ = until(lambda: boxes(page, "#chart polyline"))
        assert right - left == pytest.approx((boxes(page, "#chart")[0][2] - left) / 2, rel=0.1)


@pytest.mark.slow
def test_the_fields_charge_leaves_out_the_mains_as_its_history_does(page):
    field = snapshot()
    plug, *others = (replace(node, pct=40) for node in field.nodes)
    with serving(replace(field, nodes=(replace(plug, supply="mains", pct=100), *others))) as served:
        page.goto(served.url)
        expect(page.locator("#chart-note")).to_contain_text("Mean (solid) 40%")


@pytest.mark.slow
def test_a_history_that_is_refused_for_haste_is_asked_for_again(page, monkeypatch):
    history = [{"time": time.time() - 100, "pct": 90}]
    with serving(snapshot(), history=lambda node: history) as served:
        with monkeypatch.context() as hasty, page.expect_response(lambda got: got.status == 429):
            hasty.setattr(routes, "MAX_HISTORIES", 0)
            page.goto(f"{served.url}#node=n6")
        expect(page.locator("#chart polyline")).to_have_count(1)
        expect(page.locator("#chart-note")).to_contain_text("n6 is at")


@pytest.mark.slow
def test_close_and_long_names_can_be_read(phone):
    field = snapshot(12, 2)
    nodes = [replace(node, id=f"{LONG}{k:02}") for k, node in enumerate(field.nodes[:3])]
    nodes += [replace(n, position=Position(50 + k, 50)) for k, n in enumerate(field.nodes[3:])]
    with serving(replace(field, nodes=tuple(nodes), covers=())) as served:
        phone.goto(served.url)
        expect(phone.locator("#scene .label", has_text="…")).not_to_have_count(0)
        labels = boxes(phone, "#scene .label text")
        dots = [(x - 4, y - 4, x + 4, y + 4) for x, y in marks(phone, "asleep")]
        assert len(labels) > 4
        assert not any_overlap(labels)
        assert not any(overlap(label, dot) for label in labels for dot in dots)
        assert phone.locator("#rows").evaluate("rows => rows.scrollWidth <= rows.clientWidth")
        end = row(phone, "node", f"{LONG}01").locator("a span").last
        end.scroll_into_view_if_needed()
        assert (end.text_content(), is_seen(end)) == ("de-01", True)
        end.tap()
        expect_chosen(phone, "node", f"{LONG}01")
        assert phone.evaluate("document.documentElement.scrollWidth") == 360


@pytest.mark.slow
def test_the_focus_is_seen_going_backwards_and_outlasts_a_refresh(page):
    with serving(snapshot(60)) as served:
        page.goto(served.url)
        row(page, "node", "n59").locator("a").focus()
        for _ in range(22):
            page.keyboard.press("Shift+Tab")
            assert is_seen(page.locator(":focus"))
        served.snapshot = replace(served.snapshot, nodes=served.snapshot.nodes[1:])
        expect(row(page, "node", "n0")).to_have_count(0)
        page.keyboard.press("Enter")
        expect_chosen(page, "node", "n37")
