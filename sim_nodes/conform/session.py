"""Running the trials in turn, and writing down how each went."""

import time
from collections.abc import AsyncIterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from gateway.model.errors import RunError
from gateway.model.words import printable
from sim_nodes.conform.bench import Bench, Broken, Skipped, Warned
from sim_nodes.conform.rules import TRIALS
from sim_nodes.conform.signing import REPLACED, SIGNING_TRIALS

ALL_TRIALS = TRIALS | SIGNING_TRIALS


class Result(NamedTuple):
    """`failure` is empty for a pass. It ends with the last bytes sent and received, in hex.

    `skipped` is why the rule does not apply, if it does not. `warning` fails nothing.
    """

    name: str
    title: str
    failure: str
    skipped: str
    warning: str
    seconds: float


async def try_node(bench: Bench, names: Sequence[str], wait_s: float) -> AsyncIterator[Result]:
    """Raises RunError if no node is heard. The node is left at its first level, with no lease.

    With no `names`, it has every trial that is for a node that signs, or for one that does not.
    """
    bench.line.connection.start()
    try:
        try:
            await bench.meet(wait_s)
        except Broken as error:
            raise RunError(f"{bench.line.connection.name}: {error}") from None
        level = bench.last.level
        not_for_it = REPLACED if bench.key else SIGNING_TRIALS
        for name in names or [name for name in ALL_TRIALS if name not in not_for_it]:
            began, failure, skipped, warning = time.monotonic(), "", "", ""
            try:
                if name in not_for_it:
                    raise Skipped(f"this node {'signs' if bench.key else 'does not sign'}")
                await ALL_TRIALS[name](bench)
            except Broken as error:
                failure = f"{error}; sent {bench.sent.hex()}, got {bench.got.hex()}"
            except Skipped as reason:
                skipped = str(reason)
            except Warned as doubt:
                warning = str(doubt)
            title = ALL_TRIALS[name].__doc__ or name
            yield Result(name, title, failure, skipped, warning, time.monotonic() - began)
        with suppress(Broken):
            await bench.settle(level)
    finally:
        await bench.line.connection.close()


def write_junit(results: Sequence[Result], node: str, path: Path) -> None:
    failures = sum(bool(result.failure) for result in results)
    suite = ElementTree.Element(
        "testsuite", name=node, tests=str(len(results)), failures=str(failures)
    )
    if skips := sum(bool(result.skipped) for result in results):
        suite.set("skipped", str(skips))
    for name, title, failure, skipped, warning, seconds in results:
        case = ElementTree.SubElement(
            suite, "testcase", classname=node, name=name, time=f"{seconds:.2f}"
        )
        if failure:
            ElementTree.SubElement(case, "failure", message=title).text = _as_text(failure)
        elif skipped:
            ElementTree.SubElement(case, "skipped", message=skipped)
        elif warning:
            ElementTree.SubElement(case, "system-out").text = _as_text(warning)
    ElementTree.ElementTree(suite).write(path, encoding="utf-8", xml_declaration=True)


def _as_text(lines: str) -> str:
    return "\n".join(map(printable, lines.splitlines()))
