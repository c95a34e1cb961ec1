"""The trial of `boot` across power cuts, which only a person or a switch can make."""

import time

from sim_nodes.conform.bench import Bench, Broken, Skipped, Warned

_RESETS = 2
# The first draws of generators that were never seeded: avr-libc's, glibc's, newlib's and MT19937.
_UNSEEDED = frozenset((16807, 1804289383, 1481765933, 3499211612))
_HARM = "so a command from before a reset would be obeyed after it"


async def power_on(bench: Bench) -> None:
    """`boot` differs at every power-on"""
    if not bench.reset:
        _judge_by_sight(bench.boots[0])
        raise Skipped("give --reset to try it")
    for _ in range(_RESETS):
        await bench.settle(1)
        seen = set(bench.boots)
        await bench.reset()
        await _await_boot(bench)
        if bench.last.boot in seen:
            raise Broken(
                f"it began again with boot {bench.last.boot}, {_HARM}. "
                "Draw it from a true random source, or count boots in flash"
            )


def _judge_by_sight(first: int) -> None:
    if first in _UNSEEDED:
        raise Warned(f"{first} is the first draw of an unseeded generator; try it with --reset")
    if first < 10:
        raise Warned(f"{first} is a boot only if it is counted in flash; try it with --reset")


async def _await_boot(bench: Bench) -> None:
    """It has taken a command and holds no lease, so only a boot can set `cmd` to 0."""
    ends = time.monotonic() + bench.wait_s
    while (await bench.hear(bench.wait_s)).report.cmd:
        if time.monotonic() > ends:
            raise Broken("it still had its last command after --reset, so it was not reset")
    bench.expect_its_own_interval()
