"""Helpers that tests in several folders share."""

import dataclasses
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

from gateway.model.geometry import Position
from gateway.model.site import Hardware, Node, Site, Target

ROOT = Path(__file__).resolve().parent.parent
BIN = Path(sys.executable).parent


def program(name, package):
    """The path of a system program. Skips the test, naming its Debian package, if it is absent."""
    found = shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin:/sbin")
    if not found:
        pytest.skip(f"needs the Debian package {package}")
    return found


def seeds(quick, in_all):
    """Seeds to parametrize a test with: `make test` takes the first few, and `test-all` all."""
    return [*range(quick), *(pytest.param(n, marks=pytest.mark.slow) for n in range(quick, in_all))]


def run(command, *arguments, **options):
    """Run `motegate` or `motesim` as a user would."""
    return subprocess.run(
        [BIN / command, *map(str, arguments)], capture_output=True, text=True, **options
    )


def until(condition, timeout_s=30):
    """What `condition` gives, once that is true."""
    deadline = time.monotonic() + timeout_s
    while not (outcome := condition()):
        assert time.monotonic() < deadline, "it never came true"
        time.sleep(0.02)
    return outcome


def small_site(**changes):
    """Three nodes that can each cover `gate`; only c reaches `well` too, at level 2."""
    site = Site(
        "small",
        (Target("gate", Position(0, 0)), Target("well", Position(30, 0))),
        {"default": Hardware((1, 4), 2500, (10, 25))},
        (Node("a", Position(-8, 0)), Node("b", Position(-6, 0)), Node("c", Position(9, 0))),
    )
    return dataclasses.replace(site, **changes)


def conda_program(name, package):
    """The path of a program from conda-forge, which is fetched into build/ if need be."""
    prefix = ROOT / "build" / "conda" / package
    if not (found := shutil.which(name, path=f"{os.environ['PATH']}:{prefix}/bin")):
        if not shutil.which("micromamba"):
            pytest.skip(f"needs {name}, or micromamba to fetch it from conda-forge")
        subprocess.run(
            ["micromamba", "create", "-qyp", prefix, "-c", "conda-forge", package], check=True
        )
    return found or prefix / "bin" / name


def debian_program(name, package, folder):
    """The same from a Debian package: only unpacked, so that it starts no service."""
    subprocess.run([program("apt-get", "apt"), "download", "-qq", package], cwd=folder, check=True)
    subprocess.run(["dpkg", "-x", *folder.glob(f"{package}_*.deb"), folder / package], check=True)
    return folder / package / "usr" / "bin" / name
