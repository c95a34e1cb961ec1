"""Chromium at a desk and on a phone. A script's error, or a breach of the page's policy, fails."""

from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support import program

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    chromium = program("chromium", "chromium")
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=chromium) as launched,
    ):
        yield launched


@contextmanager
def opened(browser, width, height, **options):
    with browser.new_context(viewport={"width": width, "height": height}, **options) as context:
        made, errors = context.new_page(), []
        made.on("pageerror", errors.append)
        made.on("console", lambda said: "Security Policy" in said.text and errors.append(said.text))
        yield made
        assert errors == []


@pytest.fixture
def page(browser):
    with opened(browser, 1366, 800) as made:
        yield made


@pytest.fixture
def phone(browser):
    with opened(browser, 360, 740, has_touch=True, is_mobile=True) as made:
        yield made
