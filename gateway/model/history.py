"""What the controller gives the history. Times are on its own clock, which never steps."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from gateway.model.snapshot import NodeState, TargetState

# Why a node no longer senses a target.
Reason = Literal[
    "silent",
    "link_quiet",
    "flat",
    "low",
    "reset",
    "slipped",
    "sensor_failed",
    "moved",
    "far_fix",
    "position",
    "shared_id",
    "stalled",
    "unconfirmed",
    "held",
    "removed",
    "reload",
    "plan",
]
# unknown: the gateway was not there to see. removed: the site has no such target any more.
CoverageState = TargetState | Literal["unknown", "removed"]
# The cause of a time uncovered that is no gap in a cover, since the field had none before it.
BEFORE_FIRST_COVER = "the first cover was on its way"

_REASONS_IN_WORDS: dict[Reason, str] = {
    "silent": "fell silent",
    "link_quiet": "fell silent with {its} link",
    "flat": "went flat",
    "low": "ran low",
    "reset": "reset",
    "slipped": "went down by {itself}",
    "sensor_failed": "reported a failed sensor",
    "moved": "moved",
    "far_fix": "reported a far position",
    "position": "may not be in range",
    "shared_id": "may be two boards",
    "stalled": "had stopped obeying",
    "unconfirmed": "could no longer be taken at {its} word",
    "held": "{was} held",
    "removed": "{was} taken off the roster",
    "reload": "{was} ruled out by a reload",
    "plan": "{was} lowered as planned",
}


def reason_in_words(reason: Reason, *, several: bool = False) -> str:
    """What the node did, to follow its name."""
    if several:
        return _REASONS_IN_WORDS[reason].format(its="their", itself="themselves", was="were")
    return _REASONS_IN_WORDS[reason].format(its="its", itself="itself", was="was")


class Takeover(NamedTuple):
    """A handover that is done: the `takers` have confirmed that they sense the node's `targets`."""

    at_s: float
    node: str
    takers: tuple[str, ...]
    targets: tuple[str, ...]
    reason: Reason


class Change(NamedTuple):
    """A target is in this state from `at_s` until its next change.

    With `until_s` it corrects the past instead: the target was believed to be covered from `at_s`
    until then, but was in this state. In a correction, a `target` of None is every target.
    """

    at_s: float
    target: str | None
    state: CoverageState
    cause: str = ""
    until_s: float | None = None


class Reading(NamedTuple):
    """What a node last sent of its battery, believed or not, beside what the gateway has counted.

    `silent` says that it has not been heard for too long since. `used_mah` is what its hardware
    table says that it has drawn in this run, and `draw_ma` what it draws now.
    """

    at_s: float
    node: str
    hw: str
    state: NodeState
    silent: bool
    level: int
    max_level: int | None
    mv: float | None
    pct: float | None
    mah: float | None
    temp_c: float | None
    counted_pct: float
    counted_mah: float
    used_mah: float
    draw_ma: float
    capacity_mah: float


@dataclass(frozen=True)
class HistoryBatch:
    """The history from `from_s` to `to_s`, which the daemon says is `time` by the calendar.

    `states` has each target's latest change, however old. Every sensing node has reported since
    `vouched_s`, so nothing before that will be corrected any more. `suspended_s` is for how
    long the machine has been suspended in all, which the controller's clock does not count.
    """

    from_s: float
    to_s: float
    states: Mapping[str, Change] = field(default_factory=dict)
    changes: Sequence[Change] = ()
    takeovers: Sequence[Takeover] = ()
    readings: Sequence[Reading] = ()
    time: float = 0
    vouched_s: float = math.inf
    suspended_s: float = 0


class Voltage(NamedTuple):
    """As much of a stored reading as a curve is fitted from. `used_mah` goes on across runs."""

    node: str
    mv: float
    used_mah: float
    hw: str = ""
    state: str = ""
    silent: bool = False
    level: float = 0
    max_level: float | None = None
    temp_c: float | None = None
    counted_pct: float | None = None
    counted_mah: float | None = None
