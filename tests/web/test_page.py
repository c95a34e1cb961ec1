"""Chromium on the dashboard of a real daemon."""

import math
import subprocess
import urllib.request
from dataclasses import replace

import pytest
from playwright.sync_api import expect, sync_playwright

from gateway.analysis import fields
from gateway.model.plan import StepDown
from gateway.model.site import Shape, Target
from gateway.model.troubles import Trouble
from sim_nodes import Conditions
from tests.snapshots import ailing, bad_readings, snapshot
from tests.support import debian_program, program, small_site
from tests.web.serving import serving

MARKUP = '<img src=x onerror="document.title=1">'
expect.set_options(timeout=30_000)


@pytest.fixture
def page():
    chromium = program("chromium", "chromium")
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=chromium) as browser,
    ):
        made, errors = browser.new_page(), []
        made.on("pageerror", errors.append)
        yield made
        assert errors == []


def test_the_page_follows_the_field_keeps_names_as_text_and_says_when_it_is_stale(
    page, motegate_rig
):
    gate, well = small_site().targets
    site = small_site(name=MARKUP, targets=(gate, Target(MARKUP, well.position)))
    rig, asked = (
        motegate_rig(site, dashboard=True, conditions=Conditions(loss=0), check_in_s=0.4),
        [],
    )
    page.on("request", lambda request: asked.append(request.url))
    page.goto(rig.url)
    expect(page.locator("#health")).to_have_text("✓ All covered")
    expect(page.locator("#map .range")).to_have_count(1)

    page.locator('th[data-key="id"] button').press("Enter")
    expect(page.locator("#nodes tbody tr").first).to_have_attribute("data-id", "c")
    page.get_by_role("button", name="c", exact=True).press("Enter")
    expect(page.locator("#chart-note")).to_contain_text("c is at")

    rig.kill("c")
    expect(page.locator('#nodes [data-id="c"]')).to_contain_text("silent")
    expect(page.locator("#map .target.uncovered text")).to_contain_text("<img")
    expect(page.locator("#events")).to_contain_text(f"uncovered: {MARKUP}")
    expect(page.locator("img")).to_have_count(0)
    page.set_viewport_size({"width": 340, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 340

    rig.stop_gateway()
    expect(page.locator("#stale")).to_be_visible()
    assert all(url.startswith(rig.url) for url in asked)


def test_it_lists_what_is_wrong_as_text_and_folds_a_long_list(page):
    odd = Trouble("silent", MARKUP, MARKUP, (MARKUP,))
    field = ailing()
    with serving(replace(field, troubles=(odd, *bad_readings(10_000), *field.troubles))) as served:
        page.goto(served.url)
        kinds = ["coverage over", "link down", "resets", "bad reading", "silent"]
        expect(page.locator("#problems b")).to_have_text(kinds)
        expect(page.locator('[data-kind="silent"] p')).to_have_text([MARKUP, MARKUP])
        expect(page.locator("img")).to_have_count(0)
        readings = page.locator('[data-kind="bad_reading"]')
        expect(readings).to_contain_text("and 9,998 more of that kind: n2")
        expect(readings.locator(".cure")).to_have_text(["send 0 to 100"])
        page.get_by_role("button", name="Show more").click()
        expect(readings).to_contain_text("n150 reports a pct of 251")
        page.get_by_label("Filter nodes").fill("resets")
        expect(page.locator("#nodes tbody button")).to_have_text(["n2"])


def test_a_cure_does_not_follow_folded_troubles_that_it_is_not_for(page):
    mixed = [Trouble("bad_reading", f"n{k} is off", f"cure {k}", (f"n{k}",)) for k in range(4)]
    with serving(replace(ailing(), troubles=tuple(mixed))) as served:
        page.goto(served.url)
        lines = ["n0 is off", "cure 0", "n1 is off", "cure 1", "and 2 more of that kind: n2, n3"]
        expect(page.locator("#problems p")).to_have_text(lines)


def test_it_shows_doubt_and_the_end_of_full_coverage(page):
    with serving(snapshot(bound_assumes="a full battery")) as served:
        page.goto(served.url)
        expect(page.locator("#figures")).to_contain_text("days, assuming a full battery")
        expect(page.locator("#troubles-section")).to_be_hidden()
        served.snapshot = ailing()
        expect(page.locator("#health")).to_have_text("! Full coverage is over")
        expect(page.locator("#figures")).to_contain_text("is over; the rest last 2.2 h")
        for mark in (".target.doubtful", ".node.suspect"):
            expect(page.locator(f"#map {mark}, #legend {mark}")).to_have_count(2)
        expect(page.locator('#nodes [data-id="n1"]')).to_contain_text("kept up: nothing else")
        page.get_by_role("button", name="n1", exact=True).click()
        expect(page.locator("#map .position-error")).to_have_count(1)
        expect(page.locator("#map-note")).to_contain_text("within 4.5 m")


def test_it_shows_a_thousand_nodes(page, motegate_rig):
    page.goto(motegate_rig(fields.wide(1000), dashboard=True, life_s=1e5, check_in_s=3).url)
    expect(page.locator("#map .node")).to_have_count(1000)
    page.get_by_label("Filter nodes").fill("n999")
    expect(page.locator("#nodes tbody tr")).to_have_count(1)


@pytest.mark.slow
def test_promtool_finds_the_metrics_clean(motegate_rig, tmp_path):
    rig = motegate_rig(small_site(), dashboard=True)
    rig.wait_covered()
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
        f"{rig.url}metrics"
    ) as reply:
        metrics = reply.read()
    promtool = debian_program("promtool", "prometheus", tmp_path)
    done = subprocess.run([promtool, "check", "metrics"], input=metrics, capture_output=True)
    assert (done.returncode, done.stdout + done.stderr, b"motegate_node_level" in metrics) == (
        0,
        b"",
        True,
    )


def test_it_shows_shapes_sectors_spare_watchers_and_a_life_without_end(page):
    plain = snapshot()
    square = Shape(((((0, 0), (50, 0), (50, 50), (0, 0)),),))
    few, gone, area = (replace(plain.targets[0], id=id) for id in ("few", "gone", "area"))
    targets = (
        replace(few, covered_by=1, watchers=2),
        replace(gone, state="given_up"),
        replace(area, shape=square, share=0.9996),
    )
    camera = replace(plain.nodes[0], fov_deg=90, heading=0, supply="mains")
    field = replace(plain, targets=targets, nodes=(camera,), life_left_h=math.inf)
    with serving(field) as served:
        page.goto(served.url)
        expect(page.locator("#figures")).to_contain_text("Without end")
        expect(page.locator("#map .few title")).to_contain_text("1 of 2 watchers")
        expect(page.locator("#map")).to_contain_text("99.9% of it covered")
        for mark in (".target.given_up", ".area.covered", "path.range"):
            expect(page.locator(f"#map {mark}")).to_have_count(1)
        expect(page.locator("#nodes")).to_contain_text("mains")
        steps = (StepDown(48, gone.id, 0),)
        served.snapshot = replace(
            field, life_left_h=48, vital_left_h=240, step_downs=steps, date_in_h=200
        )
        expect(page.locator("#figures")).to_contain_text(
            "the most vital last 10.0 days; the date is 8.3"
        )
