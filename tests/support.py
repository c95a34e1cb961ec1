"""Helpers that tests of several rooms share."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
BIN = Path(sys.executable).parent


def program(name, package):
    """The path of a system program. Skips the test, naming its Debian package, if it is absent."""
    found = shutil.which(name, path=f"{os.environ['PATH']}:/usr/sbin:/sbin")
    if not found:
        pytest.skip(f"needs the Debian package {package}")
    return found


def run(command, *arguments, **options):
    """Run `motegate` or `motesim` as a user would."""
    return subprocess.run(
        [BIN / command, *map(str, arguments)], capture_output=True, text=True, **options
    )
