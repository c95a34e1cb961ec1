"""What a snapshot shows to be wrong, and what it cannot yet show to be well.

A trouble may name many nodes, and its words keep changing. So alerts follow *incidents* instead.
"""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from gateway.model.folding import Subject, SubjectType, subjects_of
from gateway.model.site import Site
from gateway.model.snapshot import Snapshot
from gateway.model.troubles import WAKING_CHECK_INS, Trouble, TroubleKind

# Every start has these. If they last, they turn into `uncovered` and `silent`.
_PART_OF_A_START: tuple[TroubleKind, ...] = ("waiting", "not_heard")
# After a start: time to find again what takes several reports to see, such as disobedience.
_RELEARNING_CHECK_INS = 10
# A report or a connection shows that one of these is cured, with no plan and no history.
_CURED_BY_A_REPORT: tuple[TroubleKind, ...] = (
    "uncovered",
    "doubtful",
    "silent",
    "link_down",
    "no_link",
)
# While a node has the first, the controller does not look for the second. None is every kind.
_HIDES: dict[TroubleKind, TroubleKind | None] = {
    "silent": None,
    "flat": None,
    "shared_id": None,
    "ration_spent": "not_obeying",
    "no_position": "position_in_doubt",
}

# A kind of trouble that a subject cannot be called free of. None stands for every kind.
_Doubt = tuple[TroubleKind | None, SubjectType, str]


class Incident(NamedTuple):
    """One kind of trouble with one node, target or part of the gateway."""

    kind: TroubleKind
    subject_type: SubjectType
    name: str


@dataclass(frozen=True)
class Findings:
    """What one snapshot means for alerts.

    `present` has each incident, with the troubles that tell of it. The `early` among them may only
    be signs of a field that is still waking. `unsure` has what cannot be called well, although no
    trouble names it.

    Once the gateway `has_relearnt`, it has had time to find again whatever its last run knew.
    `has_heard_quick_nodes` says the same, but counts in the check-ins of the quickest hardware.
    """

    snapshot: Snapshot
    present: dict[Incident, list[Trouble]]
    early: set[Incident]
    has_relearnt: bool
    has_heard_quick_nodes: bool
    unsure: set[_Doubt]

    def is_cured(self, incident: Incident, *, recalled: bool) -> bool:
        """Whether its absence from `present` can be believed. `recalled` is from an earlier run.

        A trouble also leaves the list when a worse one hides it, or at a restart. Neither cures it.
        """
        kind, subject_type, name = incident
        if incident in self.unsure or (None, subject_type, name) in self.unsure:
            return False
        if self.has_heard_quick_nodes and kind in _CURED_BY_A_REPORT:
            return True
        return self.has_relearnt if recalled else self.snapshot.mode != "starting"


class Monitor:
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
        has_heard_quick_nodes = quick >= WAKING_CHECK_INS + _RELEARNING_CHECK_INS
        has_relearnt = slow >= _RELEARNING_CHECK_INS
        return Findings(snapshot, present, early, has_relearnt, has_heard_quick_nodes, unsure)

    def _life_may_be_short(self, snapshot: Snapshot, site: Site) -> bool:
        """Whether a life that was called short may still be, although the trouble has gone.

        By default a life is short beside the longest of this run, so a restart ends the trouble.
        It counts as cured only once the life has doubled, or is back above the site's own limit.
        """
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
        self._awake: set[Subject] = set()  # seen at work, so that their troubles are real

    @property
    def has_ended(self) -> bool:
        return self._ended_at < math.inf

    def check_ins(self, site: Site, now: float) -> tuple[float, float]:
        """How long ago the start ended, as two counts of check-ins. Both are negative until then.

        The first is of the slowest hardware. The second is of the quickest, and runs from when the
        start would have ended if the site had no other.
        """
        quick = (now - self._began_at) / site.quickest.check_in_s - site.schedule.silent_after
        return (now - self._ended_at) / site.slowest.check_in_s, quick

    def early(
        self, present: Collection[Incident], snapshot: Snapshot, site: Site, now: float
    ) -> set[Incident]:
        """The incidents that may only be those of a field that is waking."""
        slow, quick = self.check_ins(site, now)
        if snapshot.mode != "starting":
            self._ended_at = min(self._ended_at, now)
            self._has_woken |= slow >= WAKING_CHECK_INS or not snapshot.troubles
        if self._has_woken:
            self._awake.clear()
            return set()
        troubled = {(each.subject_type, each.name) for each in present}
        self._awake.update(subject for subject in _at_work(snapshot) if subject not in troubled)
        if snapshot.mode == "starting" and quick >= WAKING_CHECK_INS:
            self._awake |= troubled  # what a slow node may yet cure is still called `waiting`
        of_field = (each for each in present if each.subject_type != "part" or each.name == "plan")
        return {each for each in of_field if (each.subject_type, each.name) not in self._awake}


def _present(snapshot: Snapshot) -> dict[Incident, list[Trouble]]:
    connecting = {link.name for link in snapshot.links if link.problem == "connecting"}
    present: dict[Incident, list[Trouble]] = {}
    for trouble in snapshot.troubles:
        kind, part = trouble.kind, trouble.part
        if kind in _PART_OF_A_START or (kind == "link_down" and part in connecting):
            continue
        # The nodes that a part's trouble names are only examples, and keep changing.
        subjects: list[Subject] = [("part", part)] if part else subjects_of([trouble])
        for subject_type, name in subjects:
            present.setdefault(Incident(kind, subject_type, name), []).append(trouble)
    return present


def _at_work(snapshot: Snapshot) -> Iterator[Subject]:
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
