"""When to ask for a plan, and what to ask."""

import dataclasses
import math

import numpy as np

from gateway.control.field.roster import Roster
from gateway.control.node.record import NodeRecord
from gateway.control.outbox import Job, Outbox
from gateway.model.coverage import Pairs
from gateway.model.problem import Problem

_SHORTEST_COVER = 3  # check-ins


class RoundTimer:
    """One job at a time: each `round_s`, and sooner when there is news."""

    def __init__(self, roster: Roster, outbox: Outbox) -> None:
        self._roster, self._outbox = roster, outbox
        self._job: Job | None = None
        self._due_at = self.asked_at = -math.inf
        self._cancelled = self._last_cancelled = False
        self.count = 0

    @property
    def due_at(self) -> float:
        if self._job:
            return math.inf
        return max(self._due_at, self.asked_at + self._roster.site.schedule.check_in_s / 2)

    def soon(self, now: float) -> None:
        """There is more to plan with. More news is likely on its way, so wait a check-in."""
        self._due_at = min(self._due_at, now + self._roster.site.schedule.check_in_s)

    def at_once(self, now: float) -> None:
        """The plan has lost a node. Never two jobs in a row are cancelled, so that some end."""
        self._due_at = min(self._due_at, now)
        if self._job and not (self._cancelled or self._last_cancelled):
            self._outbox.cancel = self._cancelled = True

    def ask(self, now: float) -> None:
        schedule = self._roster.site.schedule
        self.count += 1
        self._job = self._outbox.job = Job(self.count, problem_of(self._roster), schedule.budget_s)
        self.asked_at, self._due_at = now, now + schedule.round_s

    def answered(self, job: Job) -> bool:
        """Whether this job's plan is worth taking up."""
        if job is not self._job:
            return False
        self._job, self._last_cancelled, self._cancelled = None, self._cancelled, False
        return not self._last_cancelled


def problem_of(roster: Roster) -> Problem:
    """The field as it is, less the held nodes and the targets that those cover."""
    members = [m for m in roster.members.values() if m.joined]
    problem = Problem.build(
        [member.id for member in members],
        [target.id for target in roster.site.targets],
        [member.reach for member in members],
        [member.draw_ma[: 1 if member.hold else member.cap + 1] for member in members],
        [_plannable_mah(member) for member in members],
    )
    pairs = problem.pairs
    held = [(m, level) for m, level in roster.intended.levels.items() if m.hold]
    if covered := [
        t for m, level in held for added in m.targets_by_level[: level + 1] for t in added
    ]:
        pairs = Pairs(*(column[~np.isin(pairs.target, covered)] for column in pairs))
    return dataclasses.replace(
        problem,
        pairs=pairs,
        running={member.id: member.planned for member in members if member.planned},
        shortest_h=_SHORTEST_COVER * roster.site.schedule.check_in_s / 3600,
    )


def _plannable_mah(member: NodeRecord) -> float:
    """In the table's mAh: a node that draws double has half as many."""
    lowest = next((level for level, added in enumerate(member.targets_by_level) if added), 0)
    if not 0 < lowest <= member.cap:
        return 0
    return (member.spare_mah - member.floor_mah(lowest)) / member.charge.drain
