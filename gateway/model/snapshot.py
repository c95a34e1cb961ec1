"""The field at one moment: all that `status`, the dashboard, the metrics and the history show."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from gateway.model.events import Event
from gateway.model.geometry import Origin, Position
from gateway.model.plan import StepDown
from gateway.model.saved import Hold
from gateway.model.site import PRIORITIES, Shape
from gateway.model.troubles import Trouble

# expected: listed or saved, and not heard yet. new: heard, and yet to echo a probe.
# stalled: reports but does not obey, so the plan does without it for a while.
# suspect: what it says cannot be relied on, and a trouble says why.
NodeState = Literal["expected", "new", "live", "held", "stalled", "suspect", "flat", "silent"]
# doubtful: a node may be sensing it, but none surely is.
# unreachable: no known node could cover it, even with charge.
# given_up: uncovered on purpose, so that more vital targets reach the date.
TargetState = Literal["covered", "doubtful", "uncovered", "unreachable", "given_up"]
# How a node is driven: by the wire, by the wire over LoRaWAN, or as a stock device with no lease.
NodeKind = Literal["wire", "signed", "lorawan", "stock"]
# starting: waiting for the roster to report, and lowering nothing.
Mode = Literal["starting", "running", "paused", "observing"]


@dataclass(frozen=True, slots=True)
class NodeView:
    """`level` is as last reported, or 0 if silent. `wanted` is where the gateway is taking it.

    `range_m` is the range at `level`: 0 when asleep, or where the site gives no ranges.
    `error_m` is how far it may be from `position`. `kept_up` says why it is above `wanted`.
    `harvest_ma` is what plans count on from its panel. `fov_deg` is None if it looks all round.
    `kind` is None until it is heard. `downlinks_left` is of a LoRaWAN node's ration.
    """

    id: str
    state: NodeState
    level: int
    wanted: int
    pct: float
    mah: float
    drain: float
    hw: str
    position: Position | None
    range_m: float
    link: str | None
    heard_ago_s: float | None
    hold: Hold | None
    error_m: float = 0
    kept_up: str | None = None
    supply: Literal["battery", "mains", "sun"] = "battery"
    harvest_ma: float | None = None
    fov_deg: float | None = None
    heading: float | None = None
    kind: NodeKind | None = None
    downlinks_left: int | None = None


@dataclass(frozen=True, slots=True)
class TargetView:
    """`covered_by` counts the live nodes that sense it now, and `in_reach` those that could.

    A `shape` has the figures of its worst cell in reach, and the `share` of it that is covered.
    `left_h` is the longest that the nodes in reach could cover it, if they did nothing else; None
    if there are none. The `weak` targets are the first to run out by that measure. Both are costly,
    so only a snapshot "in full" has them.
    """

    id: str
    state: TargetState
    position: Position | None
    covered_by: int
    in_reach: int
    watchers: int = 1
    priority: int = PRIORITIES["medium"]
    share: float | None = None
    shape: Shape | None = None
    left_h: float | None = None
    weak: bool = False


@dataclass(frozen=True)
class CoverView:
    """A cover of the plan, less any node that is unfit for duty.

    The first one is running, as it has been repaired, and its `hours` are what is left of it.
    """

    starts_in_h: float
    hours: float
    levels: Mapping[str, int]


@dataclass(frozen=True)
class LinkView:
    """`problem` says why a link is down."""

    name: str
    up: bool
    problem: str = ""
    reports: int = 0
    commands: int = 0


@dataclass(frozen=True)
class Snapshot:
    """`life_left_h` is how long the plan covers every target in reach; None before there is one.

    Once some target has no able node that is 0, and `rest_left_h` is how long the others last.
    `bound_assumes` says what `bound_h` takes for granted, where that is more than the site says:
    a phrase to follow "assuming". `covers` are the next few. Counts run from the gateway's start,
    and `dropped` is by cause. The controller leaves `time`, `links` and `events`, the latest last,
    for the daemon to fill in, which also adds its own `troubles` and `dropped`.

    A life without end is infinite. `vital_left_h` is how long the most vital targets are covered,
    and `step_downs` are in hours from now. The plan has `more_covers` after those shown. A site in
    degrees has an `origin`, which turns any position into them.
    """

    site: str
    mode: Mode
    scheduler: str
    uptime_s: float
    life_left_h: float | None
    bound_h: float | None
    nodes: tuple[NodeView, ...]
    targets: tuple[TargetView, ...]
    covers: tuple[CoverView, ...] = ()
    rounds: int = 0
    reports: int = 0
    level_changes: int = 0
    dropped: Mapping[str, int] = field(default_factory=dict)
    time: float = 0
    links: tuple[LinkView, ...] = ()
    events: tuple[Event, ...] = ()
    troubles: tuple[Trouble, ...] = ()
    rest_left_h: float | None = None
    bound_assumes: str = ""
    date_in_h: float | None = None
    vital_left_h: float | None = None
    step_downs: tuple[StepDown, ...] = ()
    more_covers: int = 0
    origin: Origin | None = None
