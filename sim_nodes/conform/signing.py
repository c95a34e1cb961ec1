"""The trials of a node that signs. Two of them take the place of trials that others pass."""

from collections.abc import Awaitable, Callable

from firmware_proto.codec import encode
from firmware_proto.messages import INT32_MAX
from firmware_proto.signing import KEY_BYTES, TAG_BYTES, sign
from sim_nodes.conform.bench import Bench, Broken
from sim_nodes.conform.rules import LEASE

REPLACED = ("wrap", "lease_renews")


async def tags(bench: Bench) -> None:
    """rule 7: a command with no tag, another key's tag or one wrong bit is ignored"""
    assert bench.key
    await bench.settle(1)
    message = encode(bench.command(0), bench.form)
    signed = sign(bench.key, message)
    forgeries = {"no tag": message, "another key's tag": sign(bytes(KEY_BYTES), message)}
    for k in range(1, 1 + TAG_BYTES):
        forgeries[f"byte {k} of its tag wrong"] = (
            signed[:k] + bytes([signed[k] ^ 1]) + signed[k + 1 :]
        )
    for flaw, forgery in forgeries.items():
        for _ in range(2):
            bench.send_as_it_is(forgery)
            if (await bench.hear()).report.level != 1:
                raise Broken(f"it obeyed a command with {flaw}")


async def lease_replayed(bench: Bench) -> None:
    """rule 8: the same number does not restart the lease"""
    taken = await bench.settle(0, lease_ms=LEASE * bench.every_ms, fallback=1)
    await bench.watch(3 * LEASE * bench.every_s, taken)
    if bench.last.boot == taken.boot:
        raise Broken("repeating its last command kept it asleep for three times its lease")


async def no_wrap(bench: Bench) -> None:
    """rule 9: a number of 2^31 begins a new boot, at that command's level"""
    taken = await bench.settle(0)
    command = taken._replace(cmd=INT32_MAX + 1, level=1)
    await bench.insist(command, lambda r: r.boot != taken.boot, "it kept its boot")
    if (bench.last.cmd, bench.last.level) != (0, 1):
        raise Broken(f"its new boot has cmd {bench.last.cmd} and level {bench.last.level}")


SIGNING_TRIALS: dict[str, Callable[[Bench], Awaitable[None]]] = {
    trial.__name__: trial for trial in (tags, lease_replayed, no_wrap)
}
