"""The trials. Each may raise Broken, Warned or Skipped, and its docstring is its title."""

import json
import time
from collections.abc import Awaitable, Callable
from itertools import pairwise
from statistics import median
from typing import Any

import msgpack

from firmware_proto.codec import encode
from firmware_proto.messages import Command, Form, advance, newer
from sim_nodes.conform.bench import Bench, Broken, Skipped, Warned
from sim_nodes.conform.boots import power_on

LEASE = 4  # intervals
_NOISE = (b"\xc1", b"\x81\x01", b"{", b"\xdc\xff\xff", b"\x98\x02", b'{"cmd":"x"}', b"\xff" * 30)


async def new_number(bench: Bench) -> None:
    """rule 4: a newer number is taken, and its level is reported"""
    await bench.settle(0)
    await bench.settle(1)


async def counter(bench: Bench) -> None:
    """`n` rises with each report, and `boot` stays"""
    await bench.settle(1)
    reports = [bench.last, *(heard.report for heard in await bench.watch(4 * bench.every_s))]
    for a, b in pairwise(reports):
        if a.boot != b.boot or not newer(b.n, a.n):
            raise Broken(f"boot {a.boot}, n {a.n} was followed by boot {b.boot}, n {b.n}")
    if bench.form is Form.TINY:
        raise Skipped("`boot` stayed, but the tiny form has no `n`: the network counts the frames")


async def interval(bench: Bench) -> None:
    """rule 6: it reports every `every_ms`, though nobody answers"""
    await bench.settle(1, every_ms=2 * bench.every_ms)
    await _expect_interval(bench, 2 * bench.every_s)


async def prompt(bench: Bench) -> None:
    """rule 4: it reports as soon as it has taken a command"""
    await bench.settle(1, every_ms=6 * bench.every_ms)
    for _ in range(2):
        command, sent_at = bench.command(1, every_ms=6 * bench.every_ms), time.monotonic()
        bench.send(command)
        report, at = await bench.hear()
        if report.cmd == command.cmd and at - sent_at < 3 * bench.every_s:
            return
    raise Broken("its next report came only when its interval was up")


async def old_number(bench: Bench) -> None:
    """rule 2: an older number is ignored"""
    taken = await bench.settle(1, jump=10)
    await bench.expect_ignored(taken._replace(cmd=advance(taken.cmd, -5), level=0), "it obeyed")


async def same_number(bench: Bench) -> None:
    """rule 3: the same number is not taken again"""
    taken = await bench.settle(1)
    await bench.expect_ignored(taken._replace(level=0), "it changed its level")


async def other_boot(bench: Bench) -> None:
    """rule 2: a command for another boot is ignored"""
    await bench.settle(1)
    await bench.expect_ignored(bench.command(0, boot=bench.last.boot ^ 1 << 20), "it obeyed")


async def other_id(bench: Bench) -> None:
    """rule 2: a command for another id is ignored"""
    if bench.form is Form.TINY:
        raise Skipped("the tiny form has no `id`: the network names the node")
    await bench.settle(1)
    if (id := bench.last.id) is not None:  # else its topic or port is all the name that it has
        other = id + 1 if isinstance(id, int) else id[:-1] + "xy"[id.endswith("x")]
        await bench.expect_ignored(bench.command(0)._replace(id=other), "it obeyed")


async def probe(bench: Bench) -> None:
    """a probe is echoed, and leaves the level alone"""
    for level in (1, 0):
        await bench.settle(level)
        command = bench.command(None, jump=2**24)
        await bench.insist(command, lambda r: r.cmd == command.cmd, "it did not echo a probe")  # noqa: B023
        if bench.last.level != level:
            raise Broken(f"it went from level {level} to {bench.last.level}")


async def wrap(bench: Bench) -> None:
    """numbers wrap at 2^32"""
    for _ in range(3):
        await bench.settle(1, jump=2**31 - 2**16)


async def top_level(bench: Bench) -> None:
    """rule 4: a level above its highest gives its highest"""
    await bench.settle(0)
    command = bench.command(256)
    complaint = "told level 256, it did not report a level from 1 to 64"
    await bench.insist(command, lambda r: r.cmd == command.cmd and 0 < r.level <= 64, complaint)


async def lease_ends(bench: Bench) -> None:
    """rule 5: when the lease runs out it rises to `fallback`, in a new boot with `cmd` 0"""
    await _let_lease_end(bench, 0, 1)
    if bench.last.cmd:
        raise Broken(f"its new boot has cmd {bench.last.cmd}")
    await _expect_interval(bench, bench.every_s)
    if bench.last.level != 1:
        raise Broken(f"it is at level {bench.last.level}, not at its fallback of 1")


async def lease_never_lowers(bench: Bench) -> None:
    """rule 5: a lease that runs out never lowers it"""
    await _let_lease_end(bench, 1, 0)
    if bench.last.level != 1:
        raise Broken(f"it fell from level 1 to {bench.last.level}")


async def lease_renews(bench: Bench) -> None:
    """rule 3: the same number restarts the lease, with that message's `lease_ms`"""
    taken = await bench.settle(0, lease_ms=LEASE * bench.every_ms, fallback=1)
    await bench.watch(2 * LEASE * bench.every_s, taken)
    await bench.watch(2 * bench.every_s, taken._replace(lease_ms=0))
    await bench.watch(1.5 * LEASE * bench.every_s)
    if bench.last.boot != taken.boot:
        raise Broken("its lease ran out, though it was renewed and then made endless")


async def unknown_keys(bench: Bench) -> None:
    """unknown keys and further items are ignored"""
    await bench.settle(0)
    command = bench.command(1)
    await _insist_on(
        bench, command, lambda body: body | {"z": [1]} if isinstance(body, dict) else [*body, [1]]
    )


async def number_widths(bench: Bench) -> None:
    """a number may come as a float"""
    await bench.settle(0)

    def floated(body: Any) -> Any:
        return body | {"level": 1.0} if isinstance(body, dict) else [*body[:4], 1.0, *body[5:]]

    await _insist_on(bench, bench.command(1), floated)


async def noise(bench: Bench) -> None:
    """noise and broken messages change nothing, and the next command gets through"""
    await bench.settle(1)
    before, cut = bench.last, encode(bench.command(0), bench.form)[:-2]
    for junk in (*_NOISE, cut):
        bench.send(junk)
        bench.line.send_raw(bench.node or "", junk + b"\n")
        report = (await bench.hear()).report
        if (report.boot, report.cmd, report.level) != (before.boot, before.cmd, before.level):
            raise Broken("it changed its boot, cmd or level")
    await bench.settle(0)


async def readings(bench: Bench) -> None:
    """its charge, position and other keys make sense"""
    while bench.readings.reports < 3:  # a gauge or a receiver may have nothing for the first
        await bench.hear()
    findings = sorted(bench.readings.findings(bench.node or ""), key=lambda each: not each.fails)
    if findings:
        raise (Broken if findings[0].fails else Warned)("\n".join(text for _, text in findings))


async def _expect_interval(bench: Bench, every_s: float) -> None:
    times = [(await bench.hear()).at for _ in range(5)]
    if not 0.7 * every_s < (found_s := median(b - a for a, b in pairwise(times))) < 1.4 * every_s:
        raise Broken(f"it reports every {1000 * found_s:.0f} ms, not {1000 * every_s:.0f}")


async def _let_lease_end(bench: Bench, level: int, fallback: int) -> None:
    taken = await bench.settle(level, lease_ms=LEASE * bench.every_ms, fallback=fallback)
    began = time.monotonic()
    await bench.watch(3 * LEASE * bench.every_s)
    if bench.last.boot == taken.boot:
        raise Broken(f"it had the same boot after three times its lease of {taken.lease_ms} ms")
    if time.monotonic() - began < taken.lease_ms / 3000:
        raise Broken(f"its lease of {taken.lease_ms} ms ran out far too soon")


async def _insist_on(bench: Bench, command: Command, respell: Callable[[Any], Any]) -> None:
    payload = encode(command, bench.form)
    if bench.form is Form.JSON:
        payload = json.dumps(respell(json.loads(payload)), separators=(",", ":")).encode()
    else:
        payload = msgpack.packb(respell(msgpack.unpackb(payload)), use_single_float=True)
    await bench.insist(payload, lambda r: (r.cmd, r.level) == (command.cmd, 1), "it did not obey")


TRIALS: dict[str, Callable[[Bench], Awaitable[None]]] = {
    trial.__name__: trial
    for trial in (
        new_number,
        counter,
        interval,
        prompt,
        old_number,
        same_number,
        other_boot,
        other_id,
        probe,
        wrap,
        top_level,
        lease_ends,
        lease_never_lowers,
        lease_renews,
        unknown_keys,
        number_widths,
        noise,
        power_on,
        readings,
    )
}
