"""Deciding which cover runs: the plan's while the field keeps to it, and a repaired one if not."""

import math

import numpy as np

from gateway.control.field.cover import LossCause
from gateway.control.field.field import Field
from gateway.control.modes import Modes
from gateway.control.node.record import NodeRecord
from gateway.control.outbox import Job, Outbox
from gateway.control.planning.follower import PlanFollower
from gateway.control.planning.goal import Goal
from gateway.control.planning.outlook import Outlook, assumptions, outlook_of
from gateway.control.planning.problem import problem_of
from gateway.control.planning.repair import fill_holes, last_resorts
from gateway.control.planning.rounds import RoundTimer
from gateway.model.plan import Plan

_HEARD_ALL_AFTER = 2  # check-ins into a start; a target that is still short then is repaired
# Of the life left: how long the running cover is kept when positions only get surer. It draws a
# little more than it need meanwhile, but the levels do not change with each better fix.
_KEPT_SHARE = 0.02


class Planning:
    """It assigns parts in the field's running cover, and sends no command."""

    def __init__(self, field: Field, modes: Modes, outbox: Outbox) -> None:
        self._field, self._modes = field, modes
        self.follower = PlanFollower()
        self.goal = Goal()
        self.rounds = RoundTimer(field.roster, outbox)
        self.losses: set[LossCause] = set()  # why the cover has a hole that is yet to be repaired
        self.assumptions = ""  # of the last plan that was asked for
        self._refined, self._keep_until = False, -math.inf
        self._is_for_a_date = False

    @property
    def due_at(self) -> float:
        date_at = (self._field.given_up and self.goal.date_at) or math.inf
        if not self._modes.follows_plans:
            return date_at
        return min(self.follower.next_at, self.rounds.due_at, date_at)

    def note_loss(self, loss: LossCause) -> None:
        self.losses.add(loss)
        self._refined, self._keep_until = False, -math.inf

    def refine(self) -> None:
        """A node's position is surer. The next round plans with that, from a later cover on."""
        self._refined = True

    def set_date(self, left_s: float | None, now: float) -> None:
        before_h = self.goal.date_in_h(now)
        if self.goal.set_date(left_s, self._field.site.schedule.check_in_s, now):
            if before_h and (self.goal.date_in_h(now) or 0) < before_h:
                self.follower.forget_steps()
            self._step_down(now)
            self.note_loss("node")

    def rearranged(self, *, renumbered: bool, now: float) -> None:
        """The site has been reloaded. If its targets have changed, none stays given up."""
        if renumbered:
            self.follower.forget_targets()
        self._step_down(now)

    def outlook(self, now: float) -> Outlook:
        return outlook_of(self._field, self.follower, now, starting=self._modes.starting)

    def tick(self, now: float) -> None:
        """Move to the next cover, and ask for a plan, if it is time."""
        if self._field.given_up and self.goal.date_in_h(now) is None:
            self.follower.forget_steps()
            self._step_down(now)
            self.note_loss("node")
        if not self._modes.follows_plans:
            return
        if now >= self.follower.next_at:
            self.follower.advance(now)
            self._run_planned_cover(now)
            if self._departs_from_plan():
                self.rounds.at_once(now)
        if now >= self.rounds.due_at:
            self._ask(now)

    def take(self, job: Job, plan: Plan | None, now: float) -> bool:
        """Take a job's answer, and fit it to the field as it is by now. True if it was adopted."""
        wanted = self.rounds.answered(job)
        if plan is None:
            self.rounds.soon(now)
        if plan is None or not (wanted and self._modes.follows_plans):
            return False
        left_out = np.flatnonzero(job.problem.is_unreachable).tolist()
        self.follower.adopt(plan, left_out, self.rounds.asked_at, now)
        if job.problem.targets is not self._field.spots.ids:
            self.follower.forget_targets()
        self._is_for_a_date = (job.problem.until_h or math.inf) < math.inf
        self._run_planned_cover(now)
        if self._departs_from_plan():
            self.rounds.soon(now)
        return True

    def repair(self, now: float) -> dict[NodeRecord, int]:
        """Close the cover's holes. Returns the nodes to raise as a last resort, and how far."""
        field, modes, site = self._field, self._modes, self._field.site
        losses, self.losses = self.losses, set()
        if modes.starting and not modes.has_waited(_HEARD_ALL_AFTER, site.quickest, now):
            return {}
        only_charge = losses == {"charge"}
        if only_charge and modes.follows_plans and self.follower.end_early(site.slowest, now):
            self._run_planned_cover(now)
        filled = fill_holes(field)
        if losses and (not only_charge or self._departs_from_plan()):
            self.rounds.at_once(now)
        elif filled:
            self.rounds.soon(now)
        return last_resorts(field)

    def _ask(self, now: float) -> None:
        follower = self.follower
        if self._refined and now >= self._keep_until and not self._departs_from_plan():
            kept_s = _KEPT_SHARE * 3600 * (follower.life_left_h(now) or 0)
            self._keep_until = min(follower.ends_at, now + kept_s)
        self._refined, self.assumptions = False, assumptions(self._field)
        if np.ptp(self._field.spots.priorities):  # some targets are more vital than others
            self.goal.review(self.outlook(now))
        self.rounds.ask(problem_of(self._field, self._keep_until, self.goal.until_h(now), now), now)

    def _step_down(self, now: float) -> None:
        """Take up the plan's step-downs. Those made for a date end with that date."""
        for_a_date = self._is_for_a_date and self.goal.date_in_h(now) is not None
        stand = for_a_date or not self._is_for_a_date
        self._field.step_down(self.follower.stepped_down() if stand else {}, for_a_date=for_a_date)

    def _run_planned_cover(self, now: float) -> None:
        self._step_down(now)
        levels, cover = self.follower.levels, self._field.cover
        for node in self._field.roster.nodes.values():
            cover.assign(node, levels.get(node.id, 0))
        fill_holes(self._field)

    def _departs_from_plan(self) -> bool:
        """Whether the running cover has been repaired, and so is no longer the plan's."""
        nodes, planned = self._field.roster.nodes, self._field.cover.planned
        levels = self.follower.levels.items()
        free = {id: level for id, level in levels if not (id in nodes and nodes[id].hold)}
        return {node.id: level for node, level in planned.items()} != free
