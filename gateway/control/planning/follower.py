"""Following a plan through time, and keeping its cover whole when the field strays from it."""

import math
from collections import deque

from gateway.control.commands.handover import Handover
from gateway.control.field.roster import Roster
from gateway.control.node.record import NodeRecord
from gateway.control.planning.repair import greedy_raise, last_resort
from gateway.model.plan import Cover, Plan

_ALMOST_DONE = 0.005  # of the life left: a cover that loses a node this near its end just ends


class PlanFollower:
    """`covers` are the plan's, from the running one, which lasts until `ends_at`."""

    def __init__(self, roster: Roster, handover: Handover) -> None:
        self._roster, self._handover = roster, handover
        self.covers: deque[Cover] = deque()
        self.ends_at = math.inf
        self.changed = True  # since the leases were last chained
        self._bound_ends_at: float | None = None

    def life_left_h(self, now: float) -> float | None:
        if self._bound_ends_at is None:
            return None
        if not self.covers:
            return 0
        later_h = sum(cover.hours for cover in self.covers) - self.covers[0].hours
        return later_h + max(self.ends_at - now, 0) / 3600

    def bound_h(self, now: float) -> float | None:
        if self._bound_ends_at is None:
            return None
        return max((self._bound_ends_at - now) / 3600, self.life_left_h(now) or 0)

    def adopt(self, plan: Plan, made_at: float, now: float) -> None:
        """Take up a plan that was made from the charges at `made_at`."""
        self.covers = deque(plan.covers)
        self._bound_ends_at = made_at + 3600 * plan.bound_h
        self.ends_at = made_at + 3600 * plan.covers[0].hours if plan.covers else math.inf
        self.advance(now)

    def advance(self, now: float) -> None:
        """Go to the cover whose time it is. The last one runs for as long as it can."""
        while len(self.covers) > 1 and self.ends_at <= now:
            self.covers.popleft()
            self.ends_at += 3600 * self.covers[0].hours
        levels = self.covers[0].levels if self.covers else {}
        members = self._roster.members
        moved = {m: None for m in members.values() if m.planned != levels.get(m.id, 0)}
        for member in moved:
            self.assign(member, levels.get(member.id, 0))
        moved.update(dict.fromkeys(self._fill_holes()))
        for member in moved:
            self._handover.direct(member, now)

    @property
    def next_at(self) -> float:
        return self.ends_at if len(self.covers) > 1 else math.inf

    def end_early(self, now: float) -> bool:
        """A node of the cover has run low. Go on to the next cover, if little is lost by it."""
        slack_s = 10 * self._roster.site.schedule.check_in_s
        slack_s += _ALMOST_DONE * 3600 * (self.life_left_h(now) or 0)
        if self.next_at > now + slack_s:
            return False
        self.ends_at = now
        self.advance(now)
        return True

    def assign(self, member: NodeRecord, level: int) -> None:
        """Set a node's part in the cover, as far as it is able."""
        level = min(level, member.cap)
        member.planned = 0 if member.hold else level
        intended = min(member.wanted, member.cap) if member.hold else level
        if intended != self._roster.intended.levels.get(member, 0):
            self._roster.intended.set(member, intended)
            self.changed = True

    def mend(self, now: float) -> None:
        """Raise nodes for the targets that the cover has lost."""
        for member in self._fill_holes():
            self._handover.direct(member, now)
        for target in sorted(self._roster.intended.bare):
            if option := last_resort(self._roster, target, now):
                self._handover.direct(option[0], now, least=option[1])

    def is_patched(self) -> bool:
        """Whether the levels in force are not the plan's."""
        planned = {m.id: m.planned for m in self._roster.intended.levels if m.planned}
        return planned != (self.covers[0].levels if self.covers else {})

    def warn_sleepers(self, now: float) -> None:
        """Have slow sleepers check in often from well before their duty."""
        schedule, near = self._roster.site.schedule, set[str]()
        starts_s = self.ends_at - now
        for cover in list(self.covers)[1:]:
            if starts_s > 2 * schedule.silent_after * schedule.sleep_check_in_s:
                break
            near.update(cover.levels)
            starts_s += 3600 * cover.hours
        for member in self._roster.members.values():
            member.duty_near = member.id in near

    def _fill_holes(self) -> list[NodeRecord]:
        roster, raised = self._roster, []
        for target in sorted(roster.intended.bare, key=lambda t: (len(roster.in_reach[t]), t)):
            if target in roster.intended.bare and (option := greedy_raise(roster, target)):
                self.assign(*option)
                raised.append(option[0])
        return raised
