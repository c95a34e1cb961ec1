"""`motesim motes`."""

import asyncio
import dataclasses
import math
import signal
from contextlib import suppress
from pathlib import Path

import click

from firmware_proto.messages import Form
from gateway.cli import options
from gateway.cli.output import warn
from gateway.model.site import Site
from gateway.model.words import count, printable, some
from sim_nodes.cli.options import mote_options, simulated_site
from sim_nodes.cli.verdict import conclude
from sim_nodes.conditions import Conditions, has_bad_fixes
from sim_nodes.field.life import is_over, true_bound_h
from sim_nodes.field.scenario import Scenario, read_scenario
from sim_nodes.field.swarm import Swarm
from sim_nodes.live.field import LiveField

_LOOK_EVERY_S = 0.1
# A scenario with no `end_s` runs on for so long, to show how the field recovers.
_CHECK_INS_AFTER_LAST_STEP = 20


@click.command("motes", epilog="Example: motesim motes site.toml --except uno-1 --form json")
@options.site_argument
@click.option("--only", multiple=True, metavar="NODE", help="Simulate just this node.")
@click.option(
    "--except", "others", multiple=True, metavar="NODE", help="Leave out this node: it is real."
)
@click.option(
    "--form",
    type=click.Choice([form.value for form in Form if form is not Form.TINY]),
    help="Of the messages; else map, or compact on a console.",
)
@click.option(
    "--console", is_flag=True, help="`lines` ports echo, prompt, and cut lines at 64 bytes."
)
@mote_options
def command(
    site_file: Path,
    only: tuple[str, ...],
    others: tuple[str, ...],
    form: str | None,
    console: bool,
    conditions: Conditions,
    scale: float | None,
    life_s: float | None,
    scenario_file: Path | None,
    seed: int,
    as_json: bool,
) -> None:
    """Be the site's motes in real time, for a gateway in another process.

    They use the site's broker, listen on its socket:// ports, and make a pseudo-terminal for each
    port that does not exist. It runs until the field's life or the scenario is over, or until
    Ctrl-C. --scale and --life change only the motes' batteries, which the gateway then has to
    learn.
    """
    site = simulated_site(site_file, None, conditions, scale, life_s)
    if unknown := sorted({*only, *others} - {node.id for node in site.nodes}):
        raise click.UsageError(f"the node file has no {some(unknown)}")
    ids = {
        node.id for node in site.nodes if node.id not in others and node.id in (only or [node.id])
    }
    taken = [port for port in site.serial if "://" not in port.port and Path(port.port).exists()]
    for port in taken:
        warn(f"{port.port} exists, so it is left to its real device")
    ids -= {port.node for port in taken}
    site = dataclasses.replace(
        site,
        nodes=tuple(node for node in site.nodes if node.id in ids),
        serial=tuple(
            port for port in site.serial if port.node in (None, *ids) and port not in taken
        ),
    )
    if devices := sorted(id for table in site.devices for id in table.nodes & ids):
        warn(
            f"the motes publish as {some(devices)}, and the broker retains some of it; "
            "use a broker that neither the real devices nor Home Assistant is on"
        )
    conditions = dataclasses.replace(
        conditions, form=Form(form or ("compact" if console else "map"))
    )
    scenario = read_scenario(scenario_file, site, conditions, live=True)
    noisy = ids if has_bad_fixes(conditions) else scenario.struck(site, "gps_noise", "stray_fix")
    if listed := [node.id for node in site.nodes if node.id in noisy and node.position]:
        warn(
            f"the node file gives the position of {some(listed)}, so a gateway on this site will "
            "not see the bad fixes; run it on a copy of the site without `nodes`"
        )
    swarm, bound_h = asyncio.run(_serve(site, conditions, seed, console, scenario))
    conclude(swarm, bound_h, scenario, as_json=as_json)


async def _serve(
    site: Site, conditions: Conditions, seed: int, console: bool, scenario: Scenario
) -> tuple[Swarm, float]:
    field = LiveField(site, conditions, seed, console=console)
    swarm, stopped = field.swarm, asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stopped.set)

    def tell(text: str) -> None:
        click.echo(f"{swarm.now:8.1f} s  {printable(text)}", err=True)

    if site.schedule.until:  # the motes cannot hear what the gateway gives up
        swarm.truth.may_give_up({target.id: 0 for target in site.targets}, 0)
    bound_h, end_s = true_bound_h(swarm), scenario.end_s or math.inf
    if scenario.last_s and not scenario.end_s:
        end_s = scenario.last_s + _CHECK_INS_AFTER_LAST_STEP * site.slowest.check_in_s
    try:
        await field.open()
        scenario.stage(field, lambda text: tell(f"FAULT: {text}"))
        field.switch_on()
        tell(
            f"{count(len(swarm.motes), 'mote')} on {count(len(site.links), 'link')}; Ctrl-C ends it"
        )
        uncovered = swarm.truth.uncovered
        while swarm.now < end_s and not stopped.is_set():
            with suppress(TimeoutError):
                await asyncio.wait_for(stopped.wait(), _LOOK_EVERY_S)
            field.catch_up()
            if uncovered != (uncovered := swarm.truth.uncovered):
                tell(f"uncovered: {some(uncovered)}" if uncovered else "every target is covered")
            if end_s == math.inf and swarm.truth.wanted and is_over(swarm, math.inf):
                break
    finally:
        await field.close()
    return swarm, bound_h
