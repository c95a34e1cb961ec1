"""The docs' examples run, their commands parse, and their links lead somewhere."""

import re
import shlex
import subprocess
import sys
import tomllib

import click
import pytest

from gateway.cli import main as motegate
from gateway.readers.site_file.schema import validate
from sim_nodes.cli import main as motesim
from tests.release.surface import RECORD
from tests.support import BIN, ROOT, program, run

PAGES = [
    ROOT / "README.md",
    *sorted(ROOT.glob("docs/*.md")),
    *sorted(ROOT.glob("firmware_proto/**/*.md")),
]
PROGRAMS = {"motegate": motegate, "motesim": motesim}
OFFLINE = ("init", "check", "plan", "ports")


def blocks(language):
    return [
        pytest.param(code, id=f"{page.stem}-{k}")
        for page in PAGES
        for k, code in enumerate(
            re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)
        )
    ]


@pytest.mark.parametrize("code", blocks("python"))
def test_a_python_example_runs(code, example):
    (script := example.with_name("test_example.py")).write_text(code)
    command = [BIN / "pytest", "-k", "not real"] if "def test_" in code else [sys.executable]
    assert subprocess.run([*command, script], cwd=example.parent).returncode == 0


@pytest.mark.parametrize("code", blocks("toml"))
def test_a_toml_example_is_a_sound_site_or_a_scenario_that_holds(code, example):
    if "[[fault]]" in code:
        (scenario := example.with_name("scenario.toml")).write_text(code)
        assert run("motesim", "run", example, "--scenario", scenario).returncode == 0
    else:
        assert validate(tomllib.loads(example.read_text()) | tomllib.loads(code), example)


@pytest.mark.parametrize("code", blocks("c"))
def test_a_c_example_compiles(code):
    command = [
        program("gcc", "gcc"),
        "-Wall",
        "-Werror",
        "-fsyntax-only",
        f"-I{ROOT}/firmware_proto/c",
        "-xc",
        "-",
    ]
    assert subprocess.run(command, input=code, text=True).returncode == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_each_command_parses_and_the_offline_ones_run(page, example):
    shell = "".join(re.findall(r"```sh\n(.*?)```", page.read_text(), re.DOTALL))
    for line in re.findall(r"(?m)^(?:sudo )?(mote(?:gate|sim) [^#>&|\n]*)", shell):
        name, command, *words = shlex.split(line)
        PROGRAMS[name].get_command(click.Context(PROGRAMS[name]), command).make_context(
            command, list(words)
        )
        if command in OFFLINE and "--connect" not in words and not re.search(r"\$|/etc/", line):
            quickly = ["--iterations", "1"] * (command == "plan")
            assert run(name, command, *words, *quickly, cwd=example.parent).returncode == 0, line


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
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
