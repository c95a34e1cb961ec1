"""The docs' examples run, their commands parse, and their links lead somewhere."""

import re

import pytest

from tests.release import manual
from tests.release.surface import RECORD
from tests.support import ROOT

PAGES = manual.pages(ROOT)
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)


def blocks(language):
    return [
        pytest.param(code, id=f"{page.stem}-{k}")
        for page in PAGES
        for k, code in enumerate(manual.blocks(page, language))
    ]


@pytest.mark.parametrize("code", blocks("python"))
def test_a_python_example_runs(code, example):
    manual.check_python(code, example)


@pytest.mark.parametrize("code", blocks("toml"))
def test_a_toml_example_is_a_sound_site_or_a_scenario_that_holds(code, example):
    manual.check_toml(code, example)


@pytest.mark.parametrize("code", blocks("c"))
def test_a_c_example_compiles(code):
    manual.check_c(code)


@each_page
def test_each_command_parses(page, example):
    manual.check_shell("".join(manual.blocks(page, "sh")), example, run_offline=False)


@pytest.mark.slow
@each_page
def test_each_command_that_needs_no_gateway_runs(page, example):
    manual.check_shell("".join(manual.blocks(page, "sh")), example, run_offline=True)


@each_page
def test_each_link_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"(?m)^#+ (.*)", target.read_text().lower())
            assert anchor in [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]


def test_every_command_key_metric_and_event_is_documented():
    text, record = "".join(page.read_text() for page in PAGES), RECORD.read_text()
    names = re.findall(
        r"(?m)^(?:key \S*\.|event |trouble |metric motegate_|command mote\w+ )([a-z_]+)", record
    )
    assert sorted({name for name in names if name not in text}) == []
