"""No fault of the wall clock may make the date seem further off than it is."""

from datetime import UTC, datetime

import pytest

from gateway.daemon.calendar import Calendar

DAY_S = 86_400
UNTIL = datetime(2031, 4, 30, tzinfo=UTC)
TODAY = UNTIL.timestamp() - 100 * DAY_S


class Troubles(dict):
    def begin(self, trouble):
        self[trouble.kind] = trouble.cause

    def end(self, kind, part, news):
        self.pop(kind, None)


@pytest.mark.parametrize("wall", [12, TODAY - 30 * DAY_S])
def test_an_unset_clock_gives_no_date_until_it_is_set(wall):
    calendar = Calendar(troubles := Troubles(), last_seen=TODAY - DAY_S)
    assert calendar.left_s(UNTIL, wall, 5) is None
    assert "unset" in troubles["clock"]
    assert calendar.left_s(UNTIL, TODAY, 6) == 100 * DAY_S
    assert not troubles


@pytest.mark.parametrize("step_s", [-DAY_S, -TODAY])
def test_a_step_back_does_not_put_the_date_off_until_a_reload_says_so(step_s):
    calendar = Calendar(troubles := Troubles(), last_seen=0)
    calendar.left_s(UNTIL, TODAY, 0)
    assert calendar.left_s(UNTIL, TODAY + step_s + 60, 60) == 100 * DAY_S - 60
    assert "stepped back" in troubles["clock"]
    calendar.trust_clock()
    assert calendar.left_s(UNTIL, TODAY - DAY_S, 61) == 101 * DAY_S


def test_a_step_forward_brings_the_date_nearer():
    calendar = Calendar(Troubles(), last_seen=0)
    calendar.left_s(UNTIL, TODAY, 0)
    assert calendar.left_s(UNTIL, TODAY + DAY_S, 0) == 99 * DAY_S


def test_a_site_with_no_date_does_not_mind_the_clock():
    calendar = Calendar(troubles := Troubles(), last_seen=TODAY)
    assert calendar.left_s(None, 12, 5) is None
    assert not troubles
