"""When to ask for a plan."""

import math

from gateway.control.field.roster import Roster
from gateway.control.outbox import Job, Outbox
from gateway.model.problem import Problem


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
        return max(self._due_at, self.asked_at + self._roster.site.quickest.check_in_s / 2)

    def soon(self, now: float) -> None:
        """There is more to plan with. More news is likely on its way, so wait a check-in."""
        self._due_at = min(self._due_at, now + self._roster.site.quickest.check_in_s)

    def at_once(self, now: float) -> None:
        """The plan has lost a node, so a running job is out of date, and is cancelled.

        That is never done to two in a row, or a field in turmoil would get no plan at all.
        """
        self._due_at = min(self._due_at, now)
        if self._job and not (self._cancelled or self._last_cancelled):
            self._cancelled = True
            self._outbox.cancel_job()

    def ask(self, problem: Problem, now: float) -> None:
        schedule = self._roster.site.schedule
        self.count += 1
        self._job = Job(self.count, problem, schedule.budget_s)
        self._outbox.submit(self._job)
        self.asked_at, self._due_at = now, now + schedule.round_s

    def answered(self, job: Job) -> bool:
        """Whether this job's plan is worth taking up."""
        if job is not self._job:
            return False
        self._job, self._last_cancelled, self._cancelled = None, self._cancelled, False
        return not self._last_cancelled
