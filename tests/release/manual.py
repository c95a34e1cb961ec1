"""The examples in a manual, and what it takes for each kind to be sound."""

import re
import shlex
import subprocess
import sys
import tomllib

import click

from gateway.cli import main as motegate
from gateway.readers.site_file.schema import validate
from sim_nodes.cli import main as motesim
from tests.support import BIN, ROOT, program, run

PROGRAMS = {"motegate": motegate, "motesim": motesim}
OFFLINE = ("init", "check", "plan", "ports")


def pages(project):
    return [
        project / "README.md",
        *sorted(project.glob("docs/*.md")),
        *sorted(project.glob("firmware_proto/**/*.md")),
    ]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


def check_python(code, site):
    (script := site.with_name("test_example.py")).write_text(code)
    command = [BIN / "pytest", "-k", "not real"] if "def test_" in code else [sys.executable]
    assert subprocess.run([*command, script], cwd=site.parent).returncode == 0, code


def check_toml(code, site):
    """It is a sound addition to the site, or a scenario that holds there."""
    if "[[fault]]" in code:
        (scenario := site.with_name("scenario.toml")).write_text(code)
        assert run("motesim", "run", site, "--scenario", scenario).returncode == 0, code
    else:
        assert validate(tomllib.loads(site.read_text()) | tomllib.loads(code), site)


def check_c(code):
    flags = "-Wall", "-Werror", "-fsyntax-only", f"-I{ROOT}/firmware_proto/c", "-xc", "-"
    assert subprocess.run([program("gcc", "gcc"), *flags], input=code, text=True).returncode == 0


def check_shell(code, site, *, run_offline):
    """Each of our commands parses. With `run_offline`, those that need no gateway are run too."""
    for line in re.findall(r"(?m)^(?:sudo )?(mote(?:gate|sim) [^#>&|\n]*)", code):
        name, command, *words = shlex.split(line)
        context = click.Context(PROGRAMS[name])
        PROGRAMS[name].get_command(context, command).make_context(command, list(words))
        is_offline = command in OFFLINE and not re.search(r"--connect|\$|/etc/", line)
        if run_offline and is_offline:
            quickly = ["--iterations", "1"] * (command == "plan")
            assert run(name, command, *words, *quickly, cwd=site.parent).returncode == 0, line
