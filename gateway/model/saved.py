"""What the gateway keeps across a restart."""

from dataclasses import dataclass

from gateway.model.geometry import Facing, Origin, Position


@dataclass(frozen=True)
class Hold:
    """An operator's level for a node. With `force` it may uncover a target.

    `left_s` counts the gateway's running time; None is for ever.
    """

    level: int
    left_s: float | None = None
    force: bool = False


@dataclass(frozen=True)
class FixNoise:
    """Of a reported position: on one axis, measured over so many fixes; and as the node states."""

    spread_m: float = 0
    fixes: int = 1
    acc_m: float = 0


@dataclass(frozen=True)
class Standstill:
    """A charge reading that has stood at `figure` since the charge was `mah`, while the hardware
    table has counted `counted_mah`."""

    figure: float
    mah: float
    counted_mah: float


@dataclass(frozen=True)
class Conduct:
    """How often a node has gone down while sensing, the longest that it sensed in between, and
    whether two boards share its id."""

    drops: int = 0
    longest_duty_s: float = 0
    shared_id: bool = False


@dataclass(frozen=True)
class Sent:
    """What a restart must not forget of a node's commands: how long ago each downlink of the last
    day went, the newest last; and for how long a set may yet change a stock device's level."""

    downlinks_ago_s: tuple[float, ...] = ()
    unsettled_s: float = 0


@dataclass(frozen=True)
class Gives:
    """What a node behind a network has ever reported itself."""

    charge: bool = False
    place: bool = False


@dataclass(frozen=True, slots=True)
class SavedNode:
    """`position`, `facing` and `hw` are as the node reported them.

    `drain` is true draw over the table's, and `harvest_ma` what its panel has been seen to give.
    """

    id: str
    mah: float
    level: int = 0
    drain: float = 1
    position: Position | None = None
    hw: str | None = None
    hold: Hold | None = None
    noise: FixNoise = FixNoise()
    standstill: Standstill | None = None
    conduct: Conduct = Conduct()
    facing: Facing | None = None
    harvest_ma: float | None = None
    sent: Sent = Sent()
    gives: Gives = Gives()


@dataclass(frozen=True)
class Saved:
    """`origin` is that of the map which the positions are on, for a site in degrees."""

    nodes: tuple[SavedNode, ...] = ()
    paused: bool = False
    origin: Origin | None = None
