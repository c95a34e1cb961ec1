"""`motesim conform`."""

import asyncio
import re
from functools import partial
from pathlib import Path

import click

from firmware_proto.signing import KEY_BYTES
from gateway.cli import options
from gateway.cli.link_options import is_site, link_options, wire_links_at
from gateway.cli.output import say
from gateway.cli.output_files import check_outputs, writing
from gateway.model.errors import RunError
from gateway.model.settings import SerialSettings
from gateway.readers.site import read_site
from sim_nodes.conform.bench import Bench
from sim_nodes.conform.session import ALL_TRIALS, Result, try_node, write_junit


@click.command("conform", epilog="Example: motesim conform /dev/ttyUSB0 --junit conform.xml")
@link_options
@click.option("--node", help="The node to try; else the first that reports.")
@click.option(
    "--only",
    multiple=True,
    type=click.Choice(list(ALL_TRIALS)),
    metavar="TRIAL",
    help="Run just this one.",
)
@click.option(
    "--every-ms",
    type=click.IntRange(20, 600_000),
    default=300,
    metavar="N",
    help="The interval to ask for: well over a round trip.",
)
@click.option(
    "--wait", "wait_s", type=options.Duration(), default="90s", help="For the first report."
)
@click.option(
    "--reset",
    metavar="COMMAND",
    help="A shell command that cuts the node's power and gives it back, or `ask`.",
)
@click.option("--key", metavar="HEX", help="The key that it signs with, if no site gives it.")
@click.option("--junit", type=options.FILE, help="Also write the results to this XML file.")
def command(
    where: str,
    baud: int,
    framing: str,
    prefix: str,
    node: str | None,
    only: tuple[str, ...],
    every_ms: int,
    wait_s: float,
    reset: str | None,
    key: str | None,
    junit: Path | None,
) -> None:
    """Play the gateway to one real node, and try it against each of the node's rules.

    It changes the node's level, so stop the real gateway first. The exit status is 1 if any fails.
    """
    if key is not None and not re.fullmatch(f"[0-9a-fA-F]{{{2 * KEY_BYTES}}}", key):
        raise click.UsageError("--key takes 32 hex digits, as `motegate key` prints them")
    links = wire_links_at(where, baud, framing, prefix)
    own = [link for link in links if isinstance(link, SerialSettings) and link.node == node]
    if len(links) > 1 and not (node and own):
        raise click.UsageError("the site has several links; name the port or the URL instead")
    site = read_site(Path(where)).site if is_site(where) else None
    check_outputs({"--junit": junit}, Path(where) if site else None)
    results: list[Result] = []

    async def run() -> str:
        cut_power = partial(_reset, reset) if reset else None
        bench = Bench(
            (own or links)[0], node, every_ms, site, cut_power, bytes.fromhex(key) if key else None
        )
        async for result in try_node(bench, only, wait_s):
            results.append(result)
            _show(result)
        say()
        say(f"Check what was understood of {bench.node}, from its {bench.form.value} reports:")
        for heading, text in bench.readings.understood():
            say(f"      {heading:7} {text}")
        return bench.node or ""

    tried = asyncio.run(run())
    failed = sum(bool(result.failure) for result in results)
    skipped = sum(bool(result.skipped) for result in results)
    ran = len(results) - skipped
    warned = sum(bool(result.warning) for result in results)
    notes = f"; {warned} with a warning" * bool(warned) + f"; {skipped} skipped" * bool(skipped)
    say(f"{tried} passed {ran - failed} of {ran}{notes}.")
    if junit:
        with writing(junit):
            write_junit(results, tried, junit)
    if failed:
        raise click.exceptions.Exit(1)


def _show(result: Result) -> None:
    verdicts = {"FAIL": result.failure, "warn": result.warning, "skip": result.skipped}
    verdict, why = next(((word, why) for word, why in verdicts.items() if why), ("pass", ""))
    say(f"{verdict}  {result.name:19} {result.title}")
    for line in why.splitlines():
        say(f"      {line}")


async def _reset(command: str) -> None:
    if command == "ask":
        say("      Cut the node's power now, and give it back.")
    elif status := await (await asyncio.create_subprocess_shell(command)).wait():
        raise RunError(f"the command of --reset ended with status {status}")
