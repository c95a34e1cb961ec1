"""The real daemon under load, beside a bare responder on the same broker."""

import asyncio
import dataclasses
import secrets
import subprocess
import sys
import tempfile
from collections.abc import AsyncIterator, Callable, Coroutine, Iterator
from contextlib import AsyncExitStack, asynccontextmanager
from pathlib import Path
from statistics import median, quantiles
from typing import Any, NamedTuple

from gateway.analysis import fields
from gateway.analysis.site_files import write_site
from gateway.model.settings import MqttSettings, ScheduleSettings
from gateway.model.signing import SigningSettings
from gateway.model.site import Site
from sim_nodes.bench.crowd import Crowd
from sim_nodes.bench.usage import cpu_s, family, resident_mb
from sim_nodes.live.gateway_process import GatewayProcess
from sim_nodes.live.mosquitto import Mosquitto

_HARDWARE = dataclasses.replace(fields.SQUARE_LAW, capacity_mah=2500)


class Figure(NamedTuple):
    what: str
    daemon: float
    bare: float | None = None


class LoadSetup(NamedTuple):
    """`effort` scales how long each measurement runs."""

    broker: Mosquitto
    effort: float


class _Running(NamedTuple):
    crowd: Crowd
    pids: list[int]


async def rate(setup: LoadSetup) -> list[Figure]:
    # The short check-in lifts each node's rate limit above what the machine can send.
    site = _site(fields.wide(1000, hardware=_HARDWARE), check_in_s=0.25, silent_after=1000)
    with tempfile.NamedTemporaryFile("w") as secret:
        print(secrets.token_hex(32), file=secret, flush=True)
        signing = dataclasses.replace(site, signing=SigningSettings(Path(secret.name)))
        async with AsyncExitStack() as stack:
            responders = _daemon(site, setup), _bare(site, setup), _daemon(signing, setup)
            running = [await stack.enter_async_context(each) for each in responders]
            # In turns, so that a machine's slow spell falls on all alike.
            runs = [[await _rate(each, setup) for each in running] for _ in range(15)]
    plain, bare, signed = map(median, zip(*runs, strict=True))
    return [
        Figure("reports answered per CPU-second, 1,000 nodes", plain, bare),
        Figure("  the same, with every message signed", signed),
    ]


async def _rate(running: _Running, setup: LoadSetup) -> float:
    crowd, pids = running
    before_s, before = cpu_s(*pids), crowd.answered
    await crowd.flood(round(10_000 * setup.effort))
    return (crowd.answered - before) / (cpu_s(*pids) - before_s)


async def latency(setup: LoadSetup) -> list[Figure]:
    hard = fields.even(1000, 256, side_m=800, hardware=_HARDWARE)
    site, for_s = _site(hard, check_in_s=5, budget_s=300), 20 * setup.effort
    waits_ms, searching = [], 0.0
    for responder in (_daemon, _bare):
        async with responder(site, setup, planned=False) as (crowd, pids):
            await crowd.trickle(200, 5)
            crowd.waits_s.clear()
            before_s = cpu_s(*pids[1:])
            await crowd.trickle(200, for_s)
            searching += (cpu_s(*pids[1:]) - before_s) / for_s
            waits_ms.append(1000 * quantiles(crowd.waits_s, n=100)[-1])
    return [
        Figure("99th-percentile answer at 200 a second, during a search (ms)", *waits_ms),
        Figure("  the search's share of a core meanwhile (%)", 100 * searching),
    ]


async def memory(setup: LoadSetup) -> list[Figure]:
    figures = []
    for nodes in (100, 1000):
        site, sizes_mb = _site(fields.wide(nodes, hardware=_HARDWARE)), []
        for responder in (_daemon, _bare):
            async with responder(site, setup) as (_, pids):
                sizes_mb.append(resident_mb(*pids))
        figures.append(Figure(f"resident memory of all processes, {nodes:,} nodes (MB)", *sizes_mb))
    return figures


async def scale(setup: LoadSetup) -> list[Figure]:
    reports = round(1_000_000 * setup.effort)
    async with _daemon(_site(fields.wide(10_000, hardware=_HARDWARE)), setup) as (crowd, pids):
        await crowd.flood(reports // 10)
        early_mb = resident_mb(*pids)
        await crowd.flood(reports - reports // 10)
        return [
            Figure(
                f"10,000 nodes, 1,000 targets: unanswered of {crowd.sent:,}",
                crowd.sent - crowd.answered,
            ),
            Figure("  resident memory after a tenth of them (MB)", early_mb),
            Figure("  and after all (MB)", resident_mb(*pids)),
        ]


async def idle(setup: LoadSetup) -> list[Figure]:
    site, for_s, shares = _site(fields.wide(100, hardware=_HARDWARE)), 60 * setup.effort, []
    for responder in (_daemon, _bare):
        async with responder(site, setup) as (crowd, pids):
            before_s = cpu_s(*pids)
            await crowd.trickle(100 / 60, for_s)
            shares.append(100 * (cpu_s(*pids) - before_s) / for_s)
    return [Figure("share of a core, 100 nodes checking in each minute (%)", *shares)]


PARTS: dict[str, Callable[[LoadSetup], Coroutine[Any, Any, list[Figure]]]] = {
    part.__name__: part for part in (rate, latency, memory, scale, idle)
}


def measure(names: list[str], effort: float) -> Iterator[list[Figure]]:
    with tempfile.TemporaryDirectory() as folder, Mosquitto(Path(folder)) as broker:
        for name in names:
            yield asyncio.run(PARTS[name](LoadSetup(broker, effort)))


def _site(site: Site, check_in_s: float = 60, **schedule: Any) -> Site:
    settings = ScheduleSettings(check_in_s=check_in_s, sleep_check_in_s=check_in_s, **schedule)
    return dataclasses.replace(site, schedule=settings)


@asynccontextmanager
async def _daemon(site: Site, setup: LoadSetup, *, planned: bool = True) -> AsyncIterator[_Running]:
    site = dataclasses.replace(site, mqtt=MqttSettings(setup.broker.url, secrets.token_hex(4)))
    with tempfile.TemporaryDirectory() as folder:
        gateway = GatewayProcess(write_site(site, Path(folder)))
        gateway.start()
        try:
            while not gateway.client.status()["summary"]["links"]["up"]:
                await asyncio.sleep(0.05)
            async with Crowd(site) as crowd:
                await crowd.flood(2 * len(site.nodes))
                while planned and gateway.client.status()["life_left_h"] is None:
                    await asyncio.sleep(0.5)
                    await crowd.flood(len(site.nodes))
                await crowd.flood(len(site.nodes))
                assert gateway.process
                yield _Running(crowd, family(gateway.process.pid))
        finally:
            gateway.stop()


@asynccontextmanager
async def _bare(site: Site, setup: LoadSetup, *, planned: bool = True) -> AsyncIterator[_Running]:
    prefix = secrets.token_hex(4)
    command = [sys.executable, "-m", "sim_nodes.bench.bare", str(setup.broker.port), prefix]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        try:
            assert process.stdout
            process.stdout.readline()
            async with Crowd(
                dataclasses.replace(site, mqtt=MqttSettings(setup.broker.url, prefix))
            ) as crowd:
                await crowd.flood(3 * len(site.nodes))
                yield _Running(crowd, [process.pid])
        finally:
            process.kill()
