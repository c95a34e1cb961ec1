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
    """How far a node's reported positions scatter.

    `spread_m` is on one axis, as measured over so many `fixes`. `acc_m` is what the node states.
    """

    spread_m: float = 0
    fixes: int = 1
    acc_m: float = 0


@dataclass(frozen=True)
class Standstill:
    """A charge reading that does not move, as from a stuck gauge.

    It has read `figure` since the charge was `mah`. By the hardware table, the node has drawn
    `counted_mah` since.
    """

    figure: float
    mah: float
    counted_mah: float


@dataclass(frozen=True)
class Conduct:
    """How far a node can be relied on.

    `drops` is how often it has gone down by itself while sensing, and `longest_duty_s` the longest
    that it sensed in between. `shared_id` says that two boards use its id.
    """

    drops: int = 0
    longest_duty_s: float = 0
    shared_id: bool = False


@dataclass(frozen=True)
class Sent:
    """What a restart must not forget of a node's commands.

    `downlinks_ago_s` has each LoRaWAN downlink of the last day, the newest last. `unsettled_s` is
    for how long a set that is still on its way may change a stock device's level.
    """

    downlinks_ago_s: tuple[float, ...] = ()
    unsettled_s: float = 0


@dataclass(frozen=True)
class SelfReported:
    """What a LoRaWAN node has ever reported itself. For those, its server's figures are ignored."""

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
    gives: SelfReported = SelfReported()


@dataclass(frozen=True)
class Saved:
    """`origin` is that of the map which the positions are on, for a site in degrees."""

    nodes: tuple[SavedNode, ...] = ()
    paused: bool = False
    origin: Origin | None = None
