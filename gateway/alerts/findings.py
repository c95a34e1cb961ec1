"""What a snapshot shows to be wrong, and what it cannot yet show to be well."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from gateway.model.folding import Sort, ailing
from gateway.model.site import Site
from gateway.model.snapshot import Snapshot
from gateway.model.troubles import Trouble, TroubleKind

# Every start has these. If they last, they turn into `uncovered` and `silent`.
_PASSING: tuple[TroubleKind, ...] = ("waiting", "not_heard")
# After a start: time to make the first plan, to send it, and to hear that it is obeyed.
_WAKING_CHECK_INS = 3
# After a start: time to find again what takes several reports to see, such as disobedience.
_RELEARNING_CHECK_INS = 10
# A report or a connection shows that one of these is cured, with no plan and no history.
_PLAIN: tuple[TroubleKind, ...] = ("uncovered", "doubtful", "silent", "link_down", "no_link")
# A node that has the first is not looked at for the second. None is for every kind, as in a doubt.
_HIDES: dict[TroubleKind, TroubleKind | None] = {
    "shared_id": None,
    "ration_spent": "not_obeying",
    "no_position": "position_in_doubt",
}

_Thing = tuple[Sort, str]
_Doubt = tuple[TroubleKind | None, Sort, str]


class Ailment(NamedTuple):
    """One kind of trouble with one thing. It stays the same while words and figures change."""

    kind: TroubleKind
    sort: Sort
    name: str


@dataclass(frozen=True)
class Findings:
    """`present` has the troubles that tell of each ailment. The `early` are those of any start.

    Once the gateway has `relearnt`, it would have found again whatever its last run knew. It
    `sees_plainly` once its quickest nodes have had that long. `unsure` are the things that cannot
    be called well, although no trouble names them.
    """

    snapshot: Snapshot
    present: dict[Ailment, list[Trouble]]
    early: set[Ailment]
    relearnt: bool
    sees_plainly: bool
    unsure: set[_Doubt]

    def may_be_over(self, ailment: Ailment, *, recalled: bool) -> bool:
        """A trouble also leaves the list when it gives way to a worse one, which is no cure."""
        kind, sort, name = ailment
        if ailment in self.unsure or (None, sort, name) in self.unsure:
            return False
        if self.sees_plainly and kind in _PLAIN:
            return True
        return self.relearnt if recalled else self.snapshot.mode != "starting"


class Lookout:
    """Follows the snapshots of one run. `short_life_h` is the life that was last called short."""

    def __init__(self, short_life_h: float = 0) -> None:
        self.short_life_h = short_life_h
        self._start: _Start | None = None

    def look(self, snapshot: Snapshot, site: Site, now: float) -> Findings:
        if not self._start or (snapshot.mode == "starting" and self._start.has_ended):
            self._start = _Start(now)
        present, unsure = _present(snapshot), set(_unsure(snapshot))
        if self._life_may_be_short(snapshot, site):
            unsure.add(("life_short", "part", "plan"))
        early = self._start.early(present, snapshot, site, now)
        slow, quick = self._start.check_ins(site, now)
        sees_plainly = quick >= _WAKING_CHECK_INS + _RELEARNING_CHECK_INS
        relearnt = slow >= _RELEARNING_CHECK_INS
        return Findings(snapshot, present, early, relearnt, sees_plainly, unsure)

    def _life_may_be_short(self, snapshot: Snapshot, site: Site) -> bool:
        """By default a life is short beside the longest of this run, which a restart forgets."""
        if not (life_h := snapshot.life_left_h):
            return True
        days = site.schedule.short_life_days
        if any(trouble.kind == "life_short" for trouble in snapshot.troubles):
            self.short_life_h = self.short_life_h or life_h
        elif life_h >= (2 * self.short_life_h if days is None else 24 * days):
            self.short_life_h = 0
        return bool(self.short_life_h)


class _Start:
    """One start of the gateway. Slow nodes can draw it out for hours, which must hide nothing."""

    def __init__(self, now: float) -> None:
        self._began_at, self._ended_at = now, math.inf
        self._has_woken = False
        self._awake: set[_Thing] = set()

    @property
    def has_ended(self) -> bool:
        return self._ended_at < math.inf

    def check_ins(self, site: Site, now: float) -> tuple[float, float]:
        """The slowest since it ended, and the quickest since it would have ended for them."""
        quick = (now - self._began_at) / site.quickest.check_in_s - site.schedule.silent_after
        return (now - self._ended_at) / site.slowest.check_in_s, quick

    def early(
        self, present: Collection[Ailment], snapshot: Snapshot, site: Site, now: float
    ) -> set[Ailment]:
        """The ailments that may only be those of a field that is waking."""
        slow, quick = self.check_ins(site, now)
        if snapshot.mode != "starting":
            self._ended_at = min(self._ended_at, now)
            self._has_woken |= slow >= _WAKING_CHECK_INS or not snapshot.troubles
        if self._has_woken:
            self._awake.clear()
            return set()
        ailing_now = {(each.sort, each.name) for each in present}
        self._awake.update(thing for thing in _at_work(snapshot) if thing not in ailing_now)
        if snapshot.mode == "starting" and quick >= _WAKING_CHECK_INS:
            self._awake |= ailing_now  # what a slow node may yet cure is still called `waiting`
        of_field = (each for each in present if each.sort != "part" or each.name == "plan")
        return {each for each in of_field if (each.sort, each.name) not in self._awake}


def _present(snapshot: Snapshot) -> dict[Ailment, list[Trouble]]:
    connecting = {link.name for link in snapshot.links if link.problem == "connecting"}
    present: dict[Ailment, list[Trouble]] = {}
    for trouble in snapshot.troubles:
        kind, part = trouble.kind, trouble.part
        if kind in _PASSING or (kind == "link_down" and part in connecting):
            continue
        # The nodes that a part's trouble names are only examples, and keep changing.
        things: list[_Thing] = [("part", part)] if part else ailing([trouble])
        for sort, name in things:
            present.setdefault(Ailment(kind, sort, name), []).append(trouble)
    return present


def _at_work(snapshot: Snapshot) -> Iterator[_Thing]:
    yield from (("node", node.id) for node in snapshot.nodes if node.state == "live")
    for target in snapshot.targets:
        if target.state == "covered" and target.covered_by >= target.watchers:
            yield "target", target.id


def _unsure(snapshot: Snapshot) -> Iterator[_Doubt]:
    unheard = ("expected", "silent", "flat")
    yield from ((None, "node", node.id) for node in snapshot.nodes if node.state in unheard)
    for trouble in snapshot.troubles:
        if trouble.kind in _HIDES:
            yield from ((_HIDES[trouble.kind], "node", id) for id in trouble.nodes)
    for target in snapshot.targets:
        # A shape that is partly out of reach is never better than this.
        is_at_its_best = target.state == "unreachable" and target.share
        if target.state != "covered" and not is_at_its_best:
            yield None, "target", target.id
        elif target.covered_by < target.watchers:  # giving them up ends these, and cures nothing
            yield "few_watchers", "target", target.id
            yield "step_down", "target", target.id
    for link in snapshot.links:
        if not link.up:
            yield None, "part", link.name
        elif not link.reports:
            yield "link_quiet", "part", link.name
