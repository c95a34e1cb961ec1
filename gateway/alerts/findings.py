"""What a snapshot shows to be wrong, and what it cannot yet show to be well."""

import math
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


class Ailment(NamedTuple):
    """One kind of trouble with one thing. It stays the same while words and figures change."""

    kind: TroubleKind
    sort: Sort
    name: str


@dataclass(frozen=True)
class Findings:
    """`present` has the troubles that tell of each ailment.

    While the field is `waking`, its troubles are those of any start. Once the gateway has
    `relearnt`, it would have found again whatever its last run knew. `unsure` are the kinds
    (None for every kind) and the things that cannot be called well, although no trouble names them.
    """

    snapshot: Snapshot
    present: dict[Ailment, list[Trouble]]
    waking: bool
    relearnt: bool
    unsure: set[tuple[TroubleKind | None, Sort, str]]

    def is_too_early(self, ailment: Ailment) -> bool:
        return self.waking and (ailment.sort != "part" or ailment.name == "plan")

    def may_be_over(self, ailment: Ailment) -> bool:
        """A trouble also leaves the list when it gives way to a worse one, which is no cure."""
        _, sort, name = ailment
        is_unsure = ailment in self.unsure or (None, sort, name) in self.unsure
        return not (is_unsure or self.snapshot.mode == "starting")


class Lookout:
    """Follows the snapshots of one run. `short_life_h` is the life that was last called short."""

    def __init__(self, short_life_h: float = 0) -> None:
        self.short_life_h = short_life_h
        self._started_at = math.inf
        self._has_woken = False

    def look(self, snapshot: Snapshot, site: Site, now: float) -> Findings:
        if snapshot.mode == "starting":
            self._started_at, self._has_woken = math.inf, False
        else:
            self._started_at = min(self._started_at, now)
            self._has_woken |= not snapshot.troubles
        check_ins = (now - self._started_at) / site.slowest.check_in_s
        connecting = {link.name for link in snapshot.links if link.problem == "connecting"}
        present: dict[Ailment, list[Trouble]] = {}
        for trouble in snapshot.troubles:
            kind, part = trouble.kind, trouble.part
            if kind in _PASSING or (kind == "link_down" and part in connecting):
                continue
            # The nodes that a part's trouble names are only examples, and keep changing.
            for sort, name in ailing([trouble]) if not part else [_part(part)]:
                present.setdefault(Ailment(kind, sort, name), []).append(trouble)
        unsure = _unsure(snapshot)
        if self._life_may_be_short(snapshot, site):
            unsure.add(("life_short", "part", "plan"))
        waking = not self._has_woken and check_ins < _WAKING_CHECK_INS
        return Findings(snapshot, present, waking, check_ins >= _RELEARNING_CHECK_INS, unsure)

    def _life_may_be_short(self, snapshot: Snapshot, site: Site) -> bool:
        """By default a life is short beside the longest of this run, which a restart forgets."""
        if not (life_h := snapshot.life_left_h):
            return True
        if any(trouble.kind == "life_short" for trouble in snapshot.troubles):
            self.short_life_h = self.short_life_h or life_h
        elif site.schedule.short_life_days is not None or life_h > 2 * self.short_life_h:
            self.short_life_h = 0
        return bool(self.short_life_h)


def _part(name: str) -> tuple[Sort, str]:
    return "part", name


def _unsure(snapshot: Snapshot) -> set[tuple[TroubleKind | None, Sort, str]]:
    unsure: set[tuple[TroubleKind | None, Sort, str]] = set()
    unheard = ("expected", "silent", "flat")
    unsure.update((None, "node", node.id) for node in snapshot.nodes if node.state in unheard)
    for target in snapshot.targets:
        # A shape that is partly out of reach is never better than this.
        is_at_its_best = target.state == "unreachable" and target.share
        if target.state != "covered" and not is_at_its_best:
            unsure.add((None, "target", target.id))
    for link in snapshot.links:
        if not link.up:
            unsure.add((None, "part", link.name))
        elif not link.reports:
            unsure.add(("link_quiet", "part", link.name))
    return unsure
