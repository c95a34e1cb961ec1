"""A field as its gateway can use it, with any of its batteries changed."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from gateway.analysis.rundown import OUTDOORS_C, rundowns
from gateway.analysis.sites import unusable
from gateway.model.coverage import NO_REACH, Coverage, Floats, Reach
from gateway.model.geometry import ANY_WAY, Facing
from gateway.model.plan import Plan
from gateway.model.problem import HeldNode, Problem, Sun, Supply, check_pairs
from gateway.model.site import Node, Site
from gateway.model.snapshot import NodeView, Snapshot
from gateway.schedule.needs.charges import CoverArrays, problem_after
from gateway.schedule.needs.implied import without_implied_cells
from gateway.schedule.needs.sequences import first_hours, unrolled
from gateway.schedule.replanning import DRIFT
from gateway.schedule.tables.ragged import Bools


def _left_out(snapshot: Snapshot) -> set[str]:
    """The nodes that no battery would help: with a failed sensor, held asleep for good, or on the
    mains and of no use now."""
    failed = {id for t in snapshot.troubles if t.kind == "sensor_failed" for id in t.nodes}
    held = (v for v in snapshot.nodes if v.hold and v.hold.left_s is None and not v.hold.level)
    on_mains = {view.id for view in snapshot.nodes if view.supply == "mains"}
    return failed | {view.id for view in held} | (on_mains & unusable(snapshot).keys())


@dataclass(frozen=True)
class Batteries:
    """`renewed` is the field with every battery new, and `now_mah` the charges as they are.

    Both are what a node gives before the controller takes it off duty: see `of`.
    """

    renewed: Problem
    now_mah: Floats

    @classmethod
    def of(cls, site: Site, snapshot: Snapshot | None = None, *, sure: bool = True) -> "Batteries":
        """With a snapshot, the site is as `as_running` gave it.

        To be `sure`, a node is not counted on for the doubt of its reading, now and at the end of
        its duty, for one handover's time of overlap, or for the drift that a plan is allowed. Nor
        is it then taken to draw less than its table says, though it may have shown that it draws
        more.
        """
        views = {view.id: view for view in snapshot.nodes} if snapshot else {}
        problem = _all_full(site, views, _left_out(snapshot) if snapshot else ())
        now_mah, new_mah, harvest_ma = np.zeros((3, len(site.nodes)))
        kept = 1 - DRIFT if sure else 1
        top_levels = np.zeros(len(site.nodes), np.intp)
        np.maximum.at(top_levels, problem.pairs.node, problem.pairs.level)
        for k, found in enumerate(rundowns(site, top_levels, OUTDOORS_C)):
            node = site.nodes[k]
            hardware, view = site.hardware_of(node), views.get(node.id)
            held_mah = hardware.capacity_mah * node.pct / 100
            doubt_mah = found.doubt_mah(held_mah) if sure and node.pct < 100 else 0
            # A cold spell can end its duty sooner than the rundown's even weather does.
            unspent_mah = found.stranded_mah + sure * found.doubt_mah(found.stranded_mah)
            # A reading that is too high also leaves less behind, so the two do not simply add.
            lost_mah = max(math.hypot(found.stranded_mah, doubt_mah), unspent_mah)
            drain = 1 if not view else max(view.drain, 1) if sure or view.harvest_ma else view.drain
            left_mah = np.array((held_mah - lost_mah, hardware.capacity_mah - unspent_mah))
            now_mah[k], new_mah[k] = (left_mah / drain - sure * found.lead_mah).clip(0) * kept
            harvest_ma[k] = ((view.harvest_ma or 0) if view else hardware.given_harvest_ma) / drain
        has_battery = problem.charge_mah > 0
        sun = Sun(harvest_ma * kept, new_mah) if harvest_ma.any() else None
        # A battery that is too small for even a handover keeps a trace, so that its targets count.
        new_mah = np.maximum(new_mah, 1e-6 * problem.charge_mah) * has_battery
        renewed = without_implied_cells(replace(problem, charge_mah=new_mah, sun=sun))
        return cls(renewed, np.minimum(now_mah, new_mah))

    @property
    def worth_changing(self) -> frozenset[int]:
        """The nodes that reach a target, and would gain by a new battery."""
        useful = np.unique(self.renewed.pairs.node)
        return frozenset(useful[(self.now_mah < self.renewed.charge_mah)[useful]].tolist())

    def charges_mah(self, changed: Collection[int]) -> Floats:
        charge_mah = self.now_mah.copy()
        charge_mah[list(changed)] = self.renewed.charge_mah[list(changed)]
        return charge_mah

    def after(self, changed: Collection[int]) -> Problem:
        """The problem once these nodes have new batteries. Flat nodes drop out of it."""
        return self.renewed.spending(self.charges_mah(changed))

    def short_at_once(self, changed: Collection[int]) -> tuple[str, ...]:
        """The targets that lack a watcher even now, as its battery is flat."""
        return self.renewed.names(self.after(changed).watchers < self.renewed.watchers)

    def needed_by(self, changed: frozenset[int], plan: Plan, hours: float) -> frozenset[int]:
        """Those of the `changed` that could not follow so much of their plan on old batteries."""
        course = CoverArrays.of(first_hours(unrolled(plan), hours), self.renewed)
        # A held node draws even in covers that do not name it.
        is_short: Bools = np.isin(self.renewed.nodes, [hold.node for hold in self.renewed.holds])
        lefts_mah = course.charges(replace(self.renewed, charge_mah=self.now_mah))
        for levels, left_mah in zip(course.levels, lefts_mah, strict=True):
            is_short |= (levels > 0) & ((left_mah < -1e-9 * self.now_mah) | (self.now_mah == 0))
        return frozenset(np.flatnonzero(is_short).tolist()) & changed

    def left_mah(self, changed: Collection[int], plan: Plan, hours: float) -> Floats:
        """What each node can still give after so much of this plan."""
        problem = replace(self.renewed, charge_mah=self.charges_mah(changed))
        return problem_after(problem, first_hours(unrolled(plan), hours)).charge_mah


def _all_full(site: Site, views: dict[str, NodeView], useless: Collection[str]) -> Problem:
    coverage, reaches, pairs = Coverage(site), [], 0
    supplies, holds = [], []
    for node in site.nodes:
        hardware, view = site.hardware_of(node), views.get(node.id)
        on_mains = hardware.supply == "mains"
        is_gone = node.id in useless
        reaches.append(NO_REACH if is_gone else _reach(coverage, site, node, view))
        check_pairs(pairs := pairs + len(reaches[-1].target))
        supplies.append(Supply(math.inf if on_mains else hardware.capacity_mah))
        if on_mains or is_gone:
            continue
        if hardware.always_on:
            holds.append(HeldNode(node.id, hardware.top_level, math.inf))
        elif view and (hold := view.hold):
            hours = math.inf if hold.left_s is None else hold.left_s / 3600
            holds.append(HeldNode(node.id, min(hold.level, hardware.top_level), hours))
    draws_ma = [site.hardware_of(node).total_draw_ma(site.schedule) for node in site.nodes]
    problem = Problem.build([n.id for n in site.nodes], coverage.spots, reaches, draws_ma, supplies)
    return replace(problem, holds=tuple(holds))


def _reach(coverage: Coverage, site: Site, node: Node, view: NodeView | None) -> Reach:
    facing = ANY_WAY if node.heading is None else Facing(node.heading)
    error_m = view.error_m if view else 0
    return coverage.reach(node.id, node.position, site.hardware_of(node), error_m, facing)
