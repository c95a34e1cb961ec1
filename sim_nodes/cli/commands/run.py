"""`motesim run`."""

import math
import sys
from pathlib import Path

import click

from gateway.analysis.figures import check_figure
from gateway.cli import options
from gateway.cli.output import warn
from gateway.cli.output_files import check_outputs, writing
from gateway.cli.progress import watching
from gateway.cli.site_access import hours_to_date
from gateway.model.site import Site
from gateway.model.words import duration, printable
from sim_nodes.cli.interruption import Interruption
from sim_nodes.cli.options import mote_options, simulated_site
from sim_nodes.cli.run_progress import RunProgress
from sim_nodes.cli.verdict import conclude, has_sun
from sim_nodes.conditions import Conditions
from sim_nodes.field.life import true_bound_h
from sim_nodes.field.scenario import Scenario, read_scenario
from sim_nodes.virtual.series import Sample, Series, write_series
from sim_nodes.virtual.world import ITERATIONS, SUNNY_LIVES, World

_DAY_S = 86_400


@click.command("run", epilog="Example: motesim run site.toml --life 1d --loss 0.1")
@options.site_argument
@options.scheduler_option
@click.option(
    "--iterations",
    type=click.IntRange(0),
    default=ITERATIONS,
    metavar="N",
    help="The most work in each search, in the scheduler's own unit.",
)
@click.option("--events", is_flag=True, help="Show the gateway's log, on standard error.")
@click.option("--plot", type=options.FILE, help="Draw the time series to this .png or .svg.")
@click.option("--csv", "csv_file", type=options.FILE, help="Write the time series to this file.")
@options.until_option
@click.option("--for", "for_s", type=options.Duration(), help="Stop after so long at the latest.")
@mote_options
def command(
    site_file: Path,
    scheduler: str | None,
    iterations: int,
    events: bool,
    plot: Path | None,
    csv_file: Path | None,
    until_h: float | None,
    for_s: float | None,
    conditions: Conditions,
    scale: float | None,
    life_s: float | None,
    scenario_file: Path | None,
    seed: int,
    as_json: bool,
) -> None:
    """Run a field's whole life in virtual time: the real controller, and simulated motes.

    The same seed gives the same run. The exit status is 1 if a command uncovered a target, or an
    expectation of the scenario failed. Ctrl-C gives the result so far, with status 130 unless a
    command uncovered a target.
    """
    if plot:
        check_figure(plot)
    interruption = Interruption()
    progress = RunProgress(interruption)
    with interruption.listening():
        with watching("Simulating", progress.read):
            site = simulated_site(site_file, scheduler, conditions, scale, life_s)
            scenario = read_scenario(scenario_file, site, conditions, live=False)
            check_outputs({"--csv": csv_file, "--plot": plot}, site_file, scenario_file)
            until_h = hours_to_date(site, until_h)
            until_s = until_h and 3600 * until_h
            world = _staged(
                site, conditions, seed, scenario, interruption, until_s, iterations, events=events
            )
            swarm, bound_h = world.swarm, true_bound_h(world.swarm)
            series = Series(world) if csv_file or plot else None
            interruption.swarm = swarm
            partial = not _run(world, scenario, bound_h, progress, for_s or until_s)
        try:
            conclude(
                swarm,
                bound_h,
                scenario,
                as_json=as_json,
                partial=partial,
                until_h=until_h,
                fallback_rounds=world.fallback_rounds,
            )
        finally:  # whatever the exit status, and even if Ctrl-C has ended the reader of a pipe
            samples: list[Sample] = series.so_far() if series else []
            if csv_file:
                with writing(csv_file):
                    write_series(samples, csv_file)
            if plot:
                from sim_nodes.virtual.series_plot import plot_series

                life_h = swarm.truth.score.covered_s / 3600
                with writing(plot):
                    plot_series(
                        samples,
                        plot,
                        site,
                        life_h,
                        bound_h,
                        partial=partial,
                        fallback_rounds=world.fallback_rounds,
                    )


def _staged(
    site: Site,
    conditions: Conditions,
    seed: int,
    scenario: Scenario,
    interruption: Interruption,
    until_s: float | None,
    iterations: int,
    *,
    events: bool,
) -> World:
    def log(time_s: float, text: str) -> None:
        if events:  # to `sys.stderr` as it is now, which a bar replaces to keep lines above it
            click.echo(f"{duration(time_s / 3600):>11}  {printable(text)}", sys.stderr)

    world = World(
        site,
        conditions,
        seed,
        roaming=scenario.struck(site, "move", "gps_noise", "stray_fix", "turn"),
        unlisted=scenario.struck(site, "forget"),
        until_s=until_s,
        iterations=iterations,
        make_scheduler=interruption.make_scheduler,
        on_event=lambda event: log(event.time, event.text),
    )
    scenario.stage(world, lambda text: log(world.swarm.now, f"FAULT: {text}"))
    return world


def _run(
    world: World, scenario: Scenario, bound_h: float, progress: RunProgress, for_s: float | None
) -> bool:
    """False if Ctrl-C stopped it before its end."""
    swarm = world.swarm
    end_s, last_s = scenario.end_s or for_s or math.inf, scenario.end_s or scenario.last_s
    on_mains = any(mote.hardware.supply == "mains" for mote in swarm.motes.values())
    sunny = has_sun(swarm, scenario)
    if endless := end_s == math.inf and (sunny or on_mains):
        end_s = max(SUNNY_LIVES * 3600 * bound_h or _DAY_S, last_s)
    progress.follow(world, end_s if end_s < math.inf else max(3600 * bound_h, last_s))
    try:
        if last_s or not world.is_over:
            world.run(end_s, last_s)
    except KeyboardInterrupt:
        swarm.truth.advance(swarm.now)
        return False
    if endless and not world.is_over:
        warn(
            f"the {'sun' if sunny else 'mains'} kept the field alive, "
            f"so it was stopped after {duration(end_s / 3600)}"
        )
    return True
