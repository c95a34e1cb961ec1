"""Times left are worked out only for those who ask, and never in the way of a report."""

import asyncio
import threading

import pytest

from gateway.control.planning import time_left
from gateway.daemon.time_left import TimeLeft
from gateway.model.geometry import Position
from gateway.model.site import Target
from tests.control.bench import Bench


@pytest.fixture
def bench(monkeypatch):
    monkeypatch.setattr(time_left, "_NODES_AT_ONCE", 1)
    return Bench().run(3)


def hours(snapshot):
    return {each.id: each.left_h and round(each.left_h, -1) for each in snapshot.targets}


def test_the_loop_turns_between_nodes_and_a_crowd_shares_one_pass_off_it(bench, monkeypatch):
    steps, budget_of, by_spot = [], time_left.Budget.of, time_left._hours_by_spot

    def over_pairs(*arguments):
        steps.append("on the loop" if threading.current_thread() is loops else "aside")
        return by_spot(*arguments)

    monkeypatch.setattr(time_left.Budget, "of", lambda n: steps.append(n.id) or budget_of(n))
    monkeypatch.setattr(time_left, "_hours_by_spot", over_pairs)
    loops, surveyor = threading.current_thread(), TimeLeft(bench.controller)
    snapshot = bench.snapshot()
    assert steps == []

    async def report():
        for _ in range(2):
            steps.append("report")
            await asyncio.sleep(0)

    async def ask():
        return await asyncio.gather(*(surveyor.complete(snapshot) for _ in range(5)), report())

    *answers, _ = asyncio.run(ask())
    assert steps == ["a", "report", "b", "report", "c", "aside"]
    assert [hours(each) for each in answers] == [{"gate": 7350, "well": 610}] * 5


def test_it_follows_a_death_a_new_battery_and_a_reload_that_comes_midway(bench):
    surveyor = TimeLeft(bench.controller)

    async def ask():
        assert hours(await surveyor.complete(bench.snapshot()))["gate"] == 7350
        bench.mute = {"a"}
        assert hours(await surveyor.complete(bench.run(10).snapshot()))["gate"] == 4900
        bench.steer("new_battery", "c", 50)
        assert hours(await surveyor.complete(bench.snapshot()))["well"] == 300
        asking = asyncio.create_task(surveyor.complete(bench.snapshot()))
        await asyncio.sleep(0)
        await asyncio.sleep(0)
        bench.reload(targets=(Target("far", Position(900, 0)), *bench.site.targets[::-1]))
        assert hours(await asking) == {"gate": 3650, "well": 300}

    asyncio.run(ask())
