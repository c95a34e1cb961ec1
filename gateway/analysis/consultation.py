"""All that `advise` finds out, within one budget."""

import math
from collections.abc import Callable, Container, Iterator, Mapping
from typing import NamedTuple

from gateway.analysis import advice, sites
from gateway.analysis.advice import Advice
from gateway.analysis.searches import Searches
from gateway.analysis.stops import Stop, Task
from gateway.analysis.visit import Visit, plan_visit
from gateway.model.errors import RunError
from gateway.model.plan import Plan
from gateway.model.problem import Problem
from gateway.model.settings import ScheduleSettings
from gateway.model.site import Site
from gateway.model.snapshot import Snapshot
from gateway.model.words import some
from gateway.schedule.lp.highs import SolverError

_FOR_THE_VISIT = 0.6  # of the time, if gains are asked for too
_TASKS: dict[str, Task] = {"batteries": "change", "nodes": "add"}
_MODES = {
    "starting": "the gateway is starting, so nodes that have yet to answer are taken on trust",
    "paused": "the gateway is paused; this advice holds only once it is resumed",
    "observing": "the gateway only observes; this advice holds only once it commands the nodes",
}


class IdealLife(NamedTuple):
    """What the gains add to. It is `vital_only` if even the most vital targets miss the date."""

    plan: Plan
    bottlenecks: tuple[str, ...]
    vital_only: bool


class Consultation(NamedTuple):
    """`sets` has the advice for `batteries` and for `nodes`, where there is any to give."""

    visit: Visit | None
    life: IdealLife | None
    sets: dict[str, Advice]

    def stops(self, kinds: Container[str]) -> list[Stop]:
        """Today's work first. Of the sets, only these kinds are taken."""
        visit = self.visit
        today = [Stop(node, "change") for node in visit.change] if visit else []
        for kind, each in self.sets.items():
            today += [Stop(node, _TASKS[kind]) for node, _ in each.suggestions if kind in kinds]
        return today + ([Stop(node, "flat") for node in visit.flat] if visit else [])


def consult(
    site: Site,
    snapshot: Snapshot | None,
    until_h: float | None,
    counts: Mapping[str, int],
    searches: Searches,
    warn: Callable[[str], None],
    *,
    with_life: bool = False,
) -> Consultation:
    """`counts` are how many `batteries` and `nodes` to choose. With a date and none of those, the
    ideal life is planned only `with_life`. Raises RunError if no advice can be given."""
    counted = sites.counting_flat_nodes(site)
    if gone := sorted({t.id for t in site.targets} - {t.id for t in counted.targets}):
        warn(f"no node reaches {some(gone)}; that needs a node of its own, and is left out here")
    if not len((problem := advice.reduced_problem(counted)).pairs.node) and not problem.mains:
        raise RunError("no node reaches any target, so there is no life to lengthen")
    if few := problem.short_of_watchers:
        warn(f"too few nodes reach {some(few)} for the watchers needed; add one nearby")
    for caveat in _caveats(site, snapshot):
        warn(caveat)
    counts = {k: n for k, n in counts.items() if n and (k != "nodes" or site.coverage is None)}
    with_life = with_life or bool(counts) or not until_h
    try:
        for_visit = searches.within(_FOR_THE_VISIT if with_life else 1)
        visit = plan_visit(site, until_h, for_visit, snapshot) if until_h else None
        if not with_life:
            return Consultation(visit, None, {})
        life, sets = _gains(counted, problem, until_h, counts, searches)
    except SolverError as error:
        cure = "check the units of `draw_ma` and `capacity_mah`"
        raise RunError(f"the figures are too far apart to work with ({error}); {cure}") from None
    # The search saw a trace of charge in each flat node.
    listed = {node.id: node for node in site.nodes}
    for kind, each in sets.items():
        shown = tuple(s._replace(node=listed.get(s.node.id, s.node)) for s in each.suggestions)
        sets[kind] = each._replace(suggestions=shown)
    return Consultation(visit, life, sets)


def _caveats(site: Site, snapshot: Snapshot | None) -> Iterator[str]:
    """Where the gateway is not the one that the advice assumes."""
    if (own := site.schedule.scheduler) != (default := ScheduleSettings.scheduler):
        yield f"this advice is for the scheduler `{default}`; the site's `{own}` may get less"
    if not snapshot:
        return
    if snapshot.mode in _MODES:
        yield _MODES[snapshot.mode]
    states = sites.unusable(snapshot)
    if unsure := [f"{id} ({state})" for id, state in states.items() if state != "flat"]:
        yield f"taken as flat, though it may not be the battery: {some(unsure)}"


def _gains(
    site: Site,
    problem: Problem,
    until_h: float | None,
    counts: Mapping[str, int],
    searches: Searches,
) -> tuple[IdealLife, dict[str, Advice]]:
    part, vital_only = 1 / (1 + len(counts)), False
    plan = searches.plan(problem, part)
    if until_h and plan.lifetime_h < until_h and problem.ladder:
        vital_problem = advice.reduced_problem(vital := sites.most_vital(site))
        if (vital_plan := searches.plan(vital_problem, part)).lifetime_h < until_h:
            site, problem, plan, vital_only = vital, vital_problem, vital_plan, True
    sets = {}
    for done, (kind, number) in enumerate(counts.items() if plan.lifetime_h < math.inf else ()):
        choose = advice.best_batteries if kind == "batteries" else advice.best_places
        sets[kind] = choose(site, problem, plan, number, searches.within(1 / (len(counts) - done)))
    return IdealLife(plan, advice.bottlenecks(problem, plan), vital_only), sets
