"""`motesim demo`."""

import dataclasses
import time

import click
from rich.console import Group, RenderableType
from rich.live import Live
from rich.text import Text

from gateway.analysis.research import load_site
from gateway.cli.output import console, say
from gateway.example import EXAMPLE_SITE
from gateway.model.coverage import Coverage
from gateway.model.problem import Problem
from gateway.model.site import Site
from gateway.model.snapshot import Snapshot
from gateway.model.snapshot_json import snapshot_from_json
from gateway.model.words import count, duration
from gateway.schedule.bounds.proofs import bound_h
from sim_nodes.conditions import Conditions
from sim_nodes.field.scaling import lasting, paced
from sim_nodes.live.rig import Rig
from sim_nodes.virtual.world import World

_LIFE_S, _CHECK_IN_S = 36, 0.05
_OVER_S = 2  # of uncovered time, after which the life is taken to be over
_CONDITIONS = Conditions(loss=0.02, noise=0)
# Characters in a battery's bar, and motes to a line.
_BAR, _ACROSS = 10, 3


@click.command("demo", epilog="Example: motesim demo")
def command() -> None:
    """Watch the real daemon run an example field from its first report to its last battery."""
    site = load_site(EXAMPLE_SITE)
    hours_a_second = bound_h(Problem.of(site)) / _LIFE_S
    quick = lasting(paced(site, _CHECK_IN_S), _LIFE_S)
    with Rig(quick, conditions=_CONDITIONS, check_in_s=_CHECK_IN_S, dashboard=True) as rig:
        say(
            f"{count(len(site.nodes), 'simulated mote')} must watch "
            f"{count(len(site.targets), 'target')}; a second here is {duration(hours_a_second)}."
        )
        say(f"The dashboard is at {rig.url}")
        covered_s = _watch(rig, hours_a_second)
        breaches = rig.breaches()
    life_h = covered_s * hours_a_second
    say()
    say(
        f"motegate covered every target for {duration(life_h)}; "
        f"no schedule outlasts {duration(_LIFE_S * hours_a_second)}."
    )
    for name, hours in (
        ("all-on, every mote at its top level", _all_on_h(site)),
        ("`paper`, the published GA-TS, on the same motes", _paper_s(quick) * hours_a_second),
    ):
        say(f"  {life_h - hours:+6,.0f} hours over {name} ({duration(hours)})")
    say(f"Targets uncovered by a command: {len(breaches)}.")


def _watch(rig: Rig, hours_a_second: float) -> float:
    """Show the field until its life is over, and return the seconds that it was covered."""
    screen, began, told_at = console(), time.monotonic(), 0.0
    with Live(console=screen, auto_refresh=False) as live:
        while (now := time.monotonic() - began) < _LIFE_S + 8:
            snapshot, covered_s = snapshot_from_json(rig.status()), rig.covered_s()
            headline = _headline(snapshot, covered_s * hours_a_second, 3600 * hours_a_second)
            if screen.is_terminal:
                live.update(Group(headline, *_motes(snapshot)), refresh=True)
            elif now >= told_at:
                told_at += 4
                screen.print(headline)
            if now - covered_s > _OVER_S and covered_s > _LIFE_S / 2 and rig.uncovered():
                break
            time.sleep(0.2)
    return rig.covered_s()


def _headline(snapshot: Snapshot, hours: float, speed: float) -> Text:
    covered = sum(target.state == "covered" for target in snapshot.targets)
    whole = covered == len(snapshot.targets)
    sensing = sum(node.level > 0 and node.state in ("live", "flat") for node in snapshot.nodes)
    left = (
        f", {duration(snapshot.life_left_h * speed)} left" if whole and snapshot.life_left_h else ""
    )
    return Text.assemble(
        f"day {hours / 24:3.0f}  ",
        (f"{covered} of {len(snapshot.targets)} targets covered", "green" if whole else "red"),
        f" by {count(sensing, 'mote')}{left}",
    )


def _motes(snapshot: Snapshot) -> list[RenderableType]:
    cells = []
    for node in snapshot.nodes:
        full, on = round(_BAR * node.pct / 100), node.level and node.state == "live"
        doing = f"level {node.level}" if on else "asleep" if node.state == "live" else node.state
        cell = f"{node.id:>4} {'█' * full}{'·' * (_BAR - full)} {doing:9}"
        cells.append(Text(cell, "bold cyan" if on else "dim"))
    return [Text.assemble(*cells[k : k + _ACROSS]) for k in range(0, len(cells), _ACROSS)]


def _all_on_h(site: Site) -> float:
    coverage, longest_h = Coverage(site), dict[int, float]()
    for node in site.nodes:
        hardware = site.hardware_of(node)
        hours = hardware.capacity_mah * node.pct / 100 / hardware.total_draw_ma(site.schedule)[-1]
        for target in coverage.of_listed(node, hardware).target.tolist():
            longest_h[target] = max(hours, longest_h.get(target, 0))
    return min(longest_h.values())


def _paper_s(site: Site) -> float:
    """In virtual time, through the same controller and radio."""
    schedule = dataclasses.replace(site.schedule, scheduler="paper")
    world = World(dataclasses.replace(site, schedule=schedule), _CONDITIONS, 0, iterations=5)
    world.run()
    return world.swarm.truth.score.covered_s
