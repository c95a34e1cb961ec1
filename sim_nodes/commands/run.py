"""`motesim run`."""

import math
from pathlib import Path

import click

from gateway.cli import options
from gateway.cli.output import progress, warn
from gateway.model.words import duration, printable
from sim_nodes.conditions import Conditions
from sim_nodes.options import conclude, mote_options, simulated_site
from sim_nodes.scenario import read_scenario
from sim_nodes.world import SUNNY_LIVES, World, true_bound_h

_STRIDE = 100  # check-ins between two updates of the bar


@click.command("run", epilog="Example: motesim run site.toml --life 1d --loss 0.1")
@options.site_argument
@options.scheduler_option
@click.option("--events", is_flag=True, help="Show the gateway's log, on standard error.")
@mote_options
def command(
    site_file: Path,
    scheduler: str | None,
    events: bool,
    conditions: Conditions,
    scale: float | None,
    life_s: float | None,
    scenario_file: Path | None,
    seed: int,
    as_json: bool,
) -> None:
    """Run a field's whole life in virtual time: the real controller, and simulated motes.

    The same seed gives the same run. The exit status is 1 if a command uncovered a target, or an
    expectation of the scenario failed.
    """
    site = simulated_site(site_file, scheduler, conditions, scale, life_s)
    scenario = read_scenario(scenario_file, site, conditions, live=False)

    def log(time_s: float, text: str) -> None:
        if events:
            click.echo(f"{duration(time_s / 3600):>11}  {printable(text)}", err=True)

    world = World(
        site,
        conditions,
        seed,
        roaming=scenario.struck(site, "move", "gps_noise", "stray_fix"),
        unlisted=scenario.struck(site, "forget"),
        on_event=lambda event: log(event.time, event.text),
    )
    swarm, bound_h = world.swarm, true_bound_h(world.swarm)
    scenario.stage(world, lambda text: log(swarm.now, f"FAULT: {text}"))
    end_s, last_s = scenario.end_s or math.inf, scenario.end_s or scenario.last_s
    if endless := end_s == math.inf and (conditions.sun_ma or scenario.struck(site, "sun")):
        end_s = max(SUNNY_LIVES * 3600 * bound_h, last_s)
    with progress("Simulating") as tell:
        while swarm.now < end_s and not (world.is_over and swarm.now >= last_s):
            world.run(min(swarm.now + _STRIDE * site.schedule.check_in_s, end_s), last_s)
            tell(swarm.now / (scenario.end_s or 3600 * bound_h or 1), duration(swarm.now / 3600))
    if endless and not world.is_over:
        warn(f"the sun kept the field alive, so it was stopped after {duration(end_s / 3600)}")
    conclude(swarm, bound_h, scenario, as_json=as_json)
