"""Chromium on the dashboard of a real daemon."""

import math
import re
import subprocess
import urllib.request
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from gateway.analysis import fields
from gateway.model.events import Event
from gateway.model.plan import StepDown
from gateway.model.settings import HttpSettings
from gateway.model.site import Shape, Target
from gateway.model.snapshot import CoverView
from gateway.model.troubles import Trouble
from gateway.web.guard import Guard
from sim_nodes import Conditions
from tests.snapshots import ailing, bad_readings, snapshot
from tests.support import debian_program, small_site, until
from tests.web.looking import marks, row
from tests.web.serving import serving

pytestmark = pytest.mark.slow  # each costs Chromium some seconds

MARKUP = '<img src=x onerror="document.title=1">'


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
    until(lambda: page.locator("#map .range").get_attribute("d").count("M") == 1)

    page.locator('#nodes th[data-key="id"] button').press("Enter")
    expect(page.locator("#nodes tbody tr").first).to_have_attribute("data-key", "c")
    row(page, "node", "c").get_by_role("link").press("Enter")
    expect(page.locator("#chart-note")).to_contain_text("c is at")

    rig.kill("c")
    expect(row(page, "node", "c")).to_contain_text("silent")
    expect(page.locator("#events")).to_contain_text(re.compile("[ab] took over from c"))
    expect(page.locator("#covers tbody tr").first.get_by_role("link")).to_have_text(
        re.compile("^[ab]$")
    )
    expect(page.locator("#map .plate.error")).to_contain_text("<img")
    expect(page.locator("#events")).to_contain_text(f"uncovered: {MARKUP}")
    page.locator("#problems").get_by_role("link", name=MARKUP).first.click()
    expect(page.locator("#chosen-title")).to_have_text(f"target {MARKUP} uncovered")
    expect(page.locator("img")).to_have_count(0)
    page.set_viewport_size({"width": 340, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") <= 340

    rig.stop_gateway()
    expect(page.locator("#stale")).to_contain_text("Stale: no answer from the gateway.")
    assert all(url.startswith(rig.url) for url in asked)


def test_it_lists_what_is_wrong_as_text_and_folds_a_long_list(page):
    odd = Trouble("silent", MARKUP, MARKUP, (MARKUP,))
    field = ailing()
    with serving(replace(field, troubles=(odd, *bad_readings(10_000), *field.troubles))) as served:
        page.goto(served.url)
        kinds = ["coverage over", "link down", "resets", "bad reading", "silent"]
        expect(page.locator("#problems b")).to_have_text(kinds)
        expect(page.locator('[data-key="silent"] p')).to_have_text([MARKUP, MARKUP])
        expect(page.locator("img")).to_have_count(0)
        readings = page.locator('[data-key="bad_reading"]')
        expect(readings).to_contain_text("and 9,998 more of that kind: n2")
        expect(readings.locator(".cure")).to_have_text(["send 0 to 100"])
        page.get_by_role("button", name="Show more", exact=True).click()
        expect(readings).to_contain_text("n150 reports a pct of 251")
        page.get_by_label("Find nodes and targets").fill("resets")
        expect(page.locator("#nodes tbody a")).to_have_text(["n2"])


def test_a_name_that_is_no_valid_text_is_drawn_and_a_failure_to_draw_is_owned(page):
    half = "n\ud800"  # JSON can spell half a character
    refused = Event("operator", f"asks to release {half}", (half,), time=1)
    with serving(snapshot(events=(refused,))) as served:
        page.goto(served.url)
        expect(page.locator("#events a")).to_have_count(1)
        expect(page.locator("#nodes tbody tr")).not_to_have_count(0)
        page.route("**/api/state", lambda route: route.fulfill(json={}))
        expect(page.locator("#stale")).to_contain_text("Stale: this page cannot show the gateway's")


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
        for mark in (".mark.doubtful", ".mark.suspect"):
            expect(page.locator(f"#map {mark}, #legend {mark}")).to_have_count(2)
        expect(row(page, "node", "n1")).to_contain_text("2→0")
        row(page, "node", "n1").click()
        expect(page.locator("#about")).to_contain_text("Kept upnothing else")
        expect(page.locator("#map .position-error")).to_have_count(1)
        expect(page.locator("#about")).to_contain_text("within 4.5 m")


def test_it_shows_a_thousand_nodes(page, motegate_rig):
    page.goto(motegate_rig(fields.wide(1000), dashboard=True, life_s=1e5, check_in_s=3).url)
    until(lambda: sum(len(marks(page, look)) for look in ("asleep", "sensing")) == 1000)
    page.get_by_label("Find nodes and targets").fill("n999")
    expect(page.locator("#nodes tbody tr")).to_have_count(1)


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
        for mark in (".mark.given_up", ".mark.few", ".area.covered", '.range[d*="L"]'):
            expect(page.locator(f"#map {mark}")).to_have_count(1)
        expect(page.locator("#nodes")).to_contain_text("mains")
        for id, words in {"few": "1 of 2 watchers", "area": "99.9% of it"}.items():
            page.goto(f"{served.url}#target={id}")
            expect(page.locator("#about")).to_contain_text(words)
        steps = (StepDown(48, gone.id, 0),)
        served.snapshot = replace(
            field, life_left_h=48, vital_left_h=240, step_downs=steps, date_in_h=200
        )
        expect(page.locator("#figures")).to_contain_text(
            "the most vital last 10.0 days; the date is 8.3"
        )


def test_the_covers_say_when_they_are_paused_cut_short_or_none(page):
    covers = (CoverView(0, 2, {"n1": 1, "n2": 1}), CoverView(2, 5, {"n1": 1}))
    with serving(snapshot(covers=covers, more_covers=30)) as served:
        page.goto(served.url)
        cells, note = page.locator("#covers td"), page.locator("#covers-note")
        names, rest = "n1 (1), n2 (1)", ["5.0 h", "none; some go to sleep", "and 30 more covers"]
        expect(cells).to_have_text(["running", "2.0 h", names, "in 2.0 h", *rest])
        served.snapshot = replace(served.snapshot, mode="paused")
        expect(cells).to_have_text(["running", "until resumed", names, "on hold", *rest])
        expect(note).to_contain_text("Paused")
        served.snapshot = snapshot(covers=())
        expect(note).to_have_text("None: the plan has no cover left.")
        far = replace(served.snapshot.targets[0], state="unreachable", covered_by=0, in_reach=0)
        served.snapshot = replace(served.snapshot, targets=(far,), life_left_h=0, bound_h=0)
        expect(note).to_have_text("None: no target is in reach of a node.")
        life = page.locator("#figures dd").first
        expect(life).to_have_text("Noneno target is in reach of a node")
        served.snapshot = snapshot(mode="paused", life_left_h=0, rest_left_h=1.5)
        expect(life).to_contain_text("by the plan, which is paused, the rest last 1.5 h")


def hide(page, hidden):
    """A headless tab is never hidden, so it is only told that it is."""
    page.evaluate(
        """value => {
            Object.defineProperty(document, "hidden", {value, configurable: true});
            document.dispatchEvent(new Event("visibilitychange"));
        }""",
        hidden,
    )


def test_a_tab_that_was_hidden_is_not_called_stale_until_it_has_asked(page):
    page.clock.install()
    with serving(snapshot()) as served:
        page.goto(served.url)
        expect(page.locator("#health")).to_have_text("✓ All covered")
        hide(page, True)
        page.clock.fast_forward("30:00")
        held = []
        page.route("**/api/state", lambda route: held.append(route))
        with page.expect_request("**/api/state"):
            hide(page, False)
        assert page.locator("#stale").is_hidden()
        expect(page.locator("#health")).to_have_css("opacity", "0.5")
        page.clock.run_for(7000)
        expect(page.locator("#stale")).to_contain_text(re.compile("no answer.*30 min ago", re.S))
        held[0].continue_()
        expect(page.locator("#stale")).to_be_hidden()


def cancel_prompts(page):
    """Press Cancel on each prompt for a password. Returns a list that grows with them."""
    session, prompts = page.context.new_cdp_session(page), []

    def answer(method, event, **more):
        session.send(method, {"requestId": event["requestId"], **more})

    def cancel(event):
        prompts.append(event)
        answer("Fetch.continueWithAuth", event, authChallengeResponse={"response": "CancelAuth"})

    session.on("Fetch.requestPaused", lambda event: answer("Fetch.continueRequest", event))
    session.on("Fetch.authRequired", cancel)
    session.send("Fetch.enable", {"handleAuthRequests": True})
    return prompts


@pytest.mark.parametrize("had_one", [False, True])
def test_a_refused_token_is_said_so_and_not_asked_for_again(page, tmp_path, had_one):
    (token := tmp_path / "token").write_text("the-token-that-is-first")
    settings = HttpSettings("127.0.0.1:0", token)
    page.clock.install()
    with serving(snapshot(), settings if had_one else HttpSettings("127.0.0.1:0")) as served:
        page.goto(served.url.replace("//", "//me:the-token-that-is-first@" if had_one else "//"))
        row(page, "node", "n1").click()
        expect(page.locator("#more-about")).to_contain_text("None.")
        prompts = cancel_prompts(page)
        token.write_text("the-token-that-is-second")
        served.guard_with(Guard(settings))
        expect(page.locator("#stale")).to_contain_text("the gateway asks for its token")
        asked = []
        page.on("request", lambda request: asked.append(request))
        page.clock.run_for(20_000)
        expect(page.get_by_role("button", name="Sign in")).to_be_visible()
        assert (asked, bool(prompts)) == ([], not had_one)
