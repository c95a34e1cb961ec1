"""What a test reads off the page."""

from itertools import combinations

from playwright.sync_api import expect

from tests.support import until


def row(page, kind, id):
    return page.locator(f'#{kind}s tr[data-key="{id}"]')


def expect_chosen(page, kind, id):
    expect(page.locator("#chosen-title")).to_contain_text(f"{kind} {id} ")
    expect(page.locator(f"#{kind}s [aria-current]")).to_have_attribute("data-key", id)


def boxes(page, selector):
    """Left, top, right and bottom, all at one moment."""
    return page.evaluate(
        """selector => [...document.querySelectorAll(selector)]
            .map(each => each.getBoundingClientRect())
            .map(b => [b.left, b.top, b.right, b.bottom])""",
        selector,
    )


def middle(page, selector):
    left, top, right, bottom = until(lambda: boxes(page, selector))[0]
    return (left + right) / 2, (top + bottom) / 2


def marks(page, look):
    """Where the marks of this look are drawn, on the screen."""
    return page.evaluate(
        """look => {
            const path = document.querySelector(`#scene .mark.${look} path`);
            const drawn = path?.getAttribute("d").matchAll(/M([-\\d.]+) ([-\\d.]+)/g) ?? [];
            const {left, top} = document.getElementById("scene").getBoundingClientRect();
            return [...drawn].map(([, x, y]) => [left + +x, top + +y]);
        }""",
        look,
    )


def overlap(a, b):
    return a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]


def any_overlap(all_boxes):
    return any(overlap(a, b) for a, b in combinations(all_boxes, 2))


def is_seen(locator):
    """On the screen, and under nothing else."""
    return locator.evaluate(
        """each => {
            const {left, top, bottom} = each.getBoundingClientRect();
            const isOnTop = y => each.contains(document.elementFromPoint(left + 3, y));
            return [top + 2, bottom - 2].every(isOnTop);
        }"""
    )


def pixels_a_metre(page):
    pixels, said = page.locator("#scale").evaluate("bar => [bar.offsetWidth, bar.textContent]")
    number, unit = said.split()
    return pixels / float(number) / {"m": 1, "km": 1000}[unit]
