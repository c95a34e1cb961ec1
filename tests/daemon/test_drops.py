"""Which drops are a trouble. Each pattern has one character a check-in: `x` for a drop."""

import asyncio

import pytest

from firmware_proto import BadMessage
from gateway.daemon.logs.event_log import EventLog
from gateway.daemon.traffic.drops import Drops
from gateway.daemon.troubles import Troubles
from gateway.links.serial.link import SerialLink
from gateway.model.settings import SerialSettings


def play(pattern, cause, *, drops_each=1, reports_each=0):
    """When there was a trouble, as a pattern of `!`, and the lines that told of it."""

    async def run():
        log = EventLog()
        troubles, shown = Troubles(log), ""
        drops, link = Drops(log, troubles), SerialLink(SerialSettings("p"), None, listen_only=True)
        for minute, mark in enumerate(pattern):
            for _ in range(drops_each * (mark == "x")):
                drops.refused(link, "n7", BadMessage(cause, "why"), 60 * minute)
            for _ in range(reports_each):
                link.count_report()
            drops.review(60 * minute)
            assert all(trouble.nodes == ("n7",) for trouble in troubles.current())
            shown += "!" if troubles.current() else "."
        log.close()
        return shown, sum("keeps dropping" in event.text for event in log.recent)

    return asyncio.run(run())


@pytest.mark.parametrize("cause", ["frame", "retained", "sender_rate"])
def test_one_burst_is_no_trouble_however_large(cause):
    assert play("xx..........xx....", cause, drops_each=500) == ("." * 18, 0)


def test_a_few_broken_frames_on_a_working_link_are_no_trouble():
    assert play("x" * 20, "frame", reports_each=20) == ("." * 20, 0)


@pytest.mark.parametrize(("cause", "reports"), [("frame", 1), ("key", 500), ("unsent", 500)])
def test_drops_that_go_on_are_a_trouble_and_are_told_again_if_they_return(cause, reports):
    assert play("xxxx.......xxx", cause, reports_each=reports) == ("..!!!!!!.....!", 3)


def test_a_node_that_reports_seldom_is_one_unbroken_trouble():
    assert play("x..x..x..x..x..", "key") == ("......!!!!!!!!!", 1)
