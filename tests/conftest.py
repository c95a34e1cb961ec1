import os
import shutil

import pytest

from gateway.example import example_files
from sim_nodes.live.mosquitto import Mosquitto
from tests.support import program


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return fail_skips_in_ci((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return fail_skips_in_ci((yield))


def fail_skips_in_ci(report):
    if report.skipped and os.environ.get("CI") == "true":
        report.outcome = "failed"
        report.longrepr = f"nothing may skip with CI=true: {report.longrepr}"
    return report


@pytest.fixture
def broker(tmp_path):
    program("mosquitto", "mosquitto")
    with Mosquitto(tmp_path) as running:
        yield running


@pytest.fixture
def example(tmp_path):
    """A copy of the example site."""
    for file in example_files("plain"):
        shutil.copy(file, tmp_path)
    return tmp_path / "site.toml"
