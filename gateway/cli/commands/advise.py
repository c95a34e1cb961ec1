"""`motegate advise`."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from gateway.analysis.research import plan_site
from gateway.cli import options
from gateway.cli.output import print_json, print_table, progress, say, warn
from gateway.model.errors import RunError
from gateway.model.geometry import axes
from gateway.model.plan import Plan, finite
from gateway.model.problem import Problem
from gateway.model.site import Site
from gateway.model.words import count, duration, some
from gateway.schedule.bounds.relaxation import HAVE_HIGHS

if TYPE_CHECKING:
    from gateway.analysis.advice import Advice

_COUNT = click.IntRange(0, 50)


@click.command("advise", epilog="Example: motegate advise site.toml --live --batteries 8")
@options.site_argument
@click.option("--batteries", type=_COUNT, default=5, metavar="K", help="How many you can change.")
@click.option("--nodes", type=_COUNT, default=5, metavar="K", help="How many you can add.")
@click.option("--live", is_flag=True, help="Use the running gateway's nodes and charges.")
@options.until_option
@options.seed_option
@options.seconds_option
@options.json_option
def command(
    site_file: Path,
    batteries: int,
    nodes: int,
    live: bool,
    until_h: float | None,
    seed: int,
    seconds: float | None,
    as_json: bool,
) -> None:
    """Say which targets end the field's life, which batteries to change, and where to add nodes.

    Each gain is found by planning again, so --seconds applies to each of those plans. If even
    the most vital targets will not reach the date, the advice is for those.
    """
    if not HAVE_HIGHS:
        raise RunError(
            "advice needs the highspy package, "
            "which has no 32-bit ARM wheel; copy the site to another machine"
        )
    from gateway.analysis import advice

    site = options.read_and_warn(site_file) if live else options.load_field(site_file)
    if live:
        site = advice.as_running(site, options.gateway_of(site_file).snapshot())
    whole, seconds = advice.as_a_whole(site), seconds or site.schedule.budget_s
    if gone := sorted({t.id for t in site.targets} - {t.id for t in whole.targets}):
        warn(f"no node reaches {some(gone)}; that needs a node of its own, and is left out here")
    if not len((problem := Problem.of(whole)).pairs.node) and not problem.mains:
        raise RunError("no node reaches any target, so there is no life to lengthen")
    if few := problem.short_of_watchers:
        warn(f"too few nodes reach {some(few)} for the watchers needed; add one nearby")
    until_h, subject = options.hours_to_date(site, until_h), "The field lasts"
    with progress("Planning again") as tell:
        made: list[Plan] = []

        def planner(changed: Site) -> Plan:
            tell(len(made) / (batteries + nodes + 3), "")
            made.append(plan_site(changed, scheduler="ga-ts", seconds=seconds, seed=seed))
            return made[-1]

        every, plan, sets = whole, planner(whole), {}
        if until_h and plan.lifetime_h < until_h and problem.ladder:
            vital = advice.most_vital(whole)
            if (vital_plan := planner(vital)).lifetime_h < until_h:
                whole, plan, subject = vital, vital_plan, "Even the most vital targets last only"
        is_endless = plan.lifetime_h == math.inf
        if batteries and not is_endless:
            sets["batteries"] = advice.batteries(whole, plan, batteries, planner, seconds)
        if nodes and site.coverage is None and not is_endless:
            sets["nodes"] = advice.new_nodes(whole, plan, nodes, planner, seconds)
    limits = [] if is_endless else advice.bottlenecks(whole, plan)
    if as_json:
        found = {kind: _as_json(site, each) for kind, each in sets.items()}
        print_json(
            {
                "lifetime_h": finite(plan.lifetime_h),
                "until_h": until_h,
                "vital_only": whole is not every,
                "bottlenecks": limits,
                **found,
            }
        )
        return
    if is_endless:
        say("What the nodes can cover, they cover without end; no new battery is needed.")
        return
    date = f", and the date is {duration(until_h)} away" if until_h else ""
    say(
        f"{subject} {duration(plan.lifetime_h)}{date}. "
        f"What ends it: {some(limits) or 'no one target'}."
    )
    for kind, each in sets.items():
        say()
        _show(site, kind, each, plan)


def _as_json(site: Site, advice: "Advice") -> dict[str, Any]:
    suggestions = []
    for node, gain_h in advice.suggestions:
        where = axes(node.position)
        if site.origin and node.position:
            where["lat"], where["lon"] = site.origin.to_degrees(node.position)
        if node.heading is not None:
            where["heading"] = node.heading
        suggestions.append(
            {"id": node.id, **where, "pct": round(node.pct, 2), "gain_h": finite(gain_h)}
        )
    return {"gain_h": finite(advice.gain_h), "suggestions": suggestions}


def _show(site: Site, kind: str, advice: "Advice", plan: Plan) -> None:
    if not advice.suggestions:
        say(f"No set of so few {kind} adds any life.")
        return
    number = len(advice.suggestions)
    doing = f"Changing {number} batter{'y' if number == 1 else 'ies'}"
    doing = doing if kind == "batteries" else f"Adding {count(number, 'node')}"
    gain = f"gains {duration(advice.gain_h)}, to {duration(plan.lifetime_h + advice.gain_h)}"
    say(f"{doing} {gain if advice.gain_h < math.inf else 'makes it last without end'}:")
    rows = []
    for each in _as_json(site, advice)["suggestions"]:
        where = (
            "{lat:.6f}, {lon:.6f}" if "lat" in each else "{x:.1f}, {y:.1f}" if "x" in each else ""
        )
        where += ", facing {heading:g}°" if "heading" in each else ""
        lost = "without end" if each["gain_h"] is None else duration(each["gain_h"])
        rows.append((each["id"], where.format(**each), f"{each['pct']:.0f}%", lost))
    print_table(
        ("node", "lat, lon" if site.origin else "x, y", ">charge", ">lost without it"), rows
    )
