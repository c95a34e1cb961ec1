"""A phone. Touches go through Chromium's own input, and so could scroll or zoom the page."""

import math
from dataclasses import replace

import pytest
from playwright.sync_api import expect

from tests.support import until
from tests.web.looking import expect_chosen, is_seen, marks, middle, pixels_a_metre, row
from tests.web.serving import changed, serving, snapshot

STEPS = 6


def slide(phone, *fingers):
    """Each finger goes from one point to another, and rests there before it lifts."""
    session = phone.context.new_cdp_session(phone)

    def touch(kind, part):
        points = [
            {"id": k, "x": a[0] + part * (b[0] - a[0]), "y": a[1] + part * (b[1] - a[1])}
            for k, (a, b) in enumerate(fingers)
        ]
        session.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})

    touch("touchStart", 0)
    for step in range(1, STEPS + 1):
        touch("touchMove", step / STEPS)
    phone.wait_for_timeout(200)
    session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


def test_a_pinch_zooms_a_drag_pans_and_a_tap_needs_little_aim(phone):
    field = snapshot(12, 1)
    with serving(replace(field, nodes=changed(field.nodes, "n9", state="suspect"))) as served:
        phone.goto(served.url)
        until(lambda: marks(phone, "suspect"))
        phone.locator("#map").evaluate("map => map.scrollIntoView({block: 'center'})")
        scrolled, whole = phone.evaluate("scrollY"), pixels_a_metre(phone)
        x, y = marks(phone, "suspect")[0]
        slide(phone, ((x, y - 20), (x, y - 80)), ((x, y + 20), (x, y + 80)))
        until(lambda: pixels_a_metre(phone) == pytest.approx(4 * whole, rel=0.1))

        start, end = marks(phone, "suspect")[0], middle(phone, "#map")
        assert math.dist(start, end) > 50
        slide(phone, (start, end))
        until(lambda: math.dist(marks(phone, "suspect")[0], end) < 10)
        assert phone.evaluate("[scrollY, visualViewport.scale]") == [scrolled, 1]
        expect(phone.locator("#chosen-title")).to_have_text("Whole field")

        x, y = marks(phone, "suspect")[0]
        phone.touchscreen.tap(x + 15, y - 15)
        expect_chosen(phone, "node", "n9")
        assert is_seen(phone.locator("#chosen-title"))
        assert middle(phone, ".ring")[1] < middle(phone, "#chosen-title")[1] - 30


@pytest.mark.slow
def test_a_tap_on_a_row_brings_its_details_and_closing_them_goes_back_to_it(phone):
    with serving(snapshot(30)) as served:
        phone.goto(served.url)
        row(phone, "node", "n25").locator("td").last.tap()
        expect_chosen(phone, "node", "n25")
        assert is_seen(phone.locator("#chosen-title"))
        assert is_seen(phone.locator("#about dd").first)
        assert 0 < middle(phone, ".ring")[1] < middle(phone, "#chosen-title")[1]
        phone.get_by_label("Back to the whole field").tap()
        assert is_seen(row(phone, "node", "n25"))
