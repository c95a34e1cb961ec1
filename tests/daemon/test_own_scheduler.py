"""A researcher's own scheduler, in a real daemon."""

import pytest

from tests.daemon.test_process import serving
from tests.support import until

SCHEDULER = """
import pathlib

def schedule(instance):
    assert not pathlib.Path(__file__).with_name("broken").exists(), "as planted"
    yield {hours}, [1]
"""


def test_a_failure_is_a_trouble_until_a_good_plan_and_a_reload_takes_up_new_code(stand):
    cable = stand.cable()
    daemon = stand.daemon(cable.table).linked()
    mine, broken = (daemon.site_file.with_name(name) for name in ("mine.py", "broken"))

    step = serving(cable)

    def life_h():
        step()
        return daemon.status()["life_left_h"] or 0

    daemon.edit("[schedule]", '[schedule]\nround_s = 0.5\nscheduler = "mine.py"')
    with pytest.raises(Exception, match=r"cannot read .*mine\.py"):
        daemon.client.reload()
    mine.write_text(SCHEDULER.format(hours=7))
    broken.touch()
    daemon.client.reload()
    until(lambda: life_h() > 100 and daemon.troubles("scheduler_fallback"))
    cause = daemon.trouble("scheduler_fallback")["cause"]
    assert "mine.py, line 5: AssertionError: as planted; using `ga-ts`" in cause

    broken.unlink()
    until(lambda: life_h() and not daemon.troubles("scheduler_fallback"))
    assert daemon.log().count("as planted") == 1
    assert not daemon.troubles("planner_down")

    mine.write_text(SCHEDULER.format(hours="1 / 0"))
    daemon.client.reload()
    until(lambda: life_h() and daemon.troubles("scheduler_fallback"))
    daemon.edit('"mine.py"', '"greedy"')
    daemon.client.reload()
    assert not daemon.troubles("scheduler_fallback")
