"""A site: its targets, nodes, hardware and settings."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from gateway.model.battery import Curve
from gateway.model.geometry import Grid, Origin, Position
from gateway.model.settings import (
    AlertSettings,
    HomeAssistantSettings,
    HttpSettings,
    MqttSettings,
    ScheduleSettings,
    SerialSettings,
)
from gateway.model.signing import SigningSettings

if TYPE_CHECKING:  # the planner's process has no use for them
    from gateway.model.devices import DeviceSettings
    from gateway.model.networks import LinkSettings, LorawanSettings, NetworkSettings

DEFAULT_HW = "default"
MAX_NODES = 20_000
MAX_TARGETS = 10_000
MAX_LEVELS = 64
MAX_WATCHERS = 20
PRIORITIES = {"high": 1, "medium": 2, "low": 3}

Path2D = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class Hardware:
    """One kind of node. `draw_ma` and `range_m` are for levels 1 and up.

    `fov_deg` is the whole angle of view, if it is not all round. A node that is `always_on` senses
    at its top level, and takes no commands. `harvest_ma` is its panel's mean. Its check-ins
    are None where the site's apply.
    """

    draw_ma: tuple[float, ...]
    capacity_mah: float
    range_m: tuple[float, ...] = ()
    sleep_ma: float = 0
    report_mas: float = 0
    battery: Curve | None = None
    charge: Literal["read", "count"] = "read"
    fov_deg: float | None = None
    supply: Literal["battery", "mains"] = "battery"
    always_on: bool = False
    harvest_ma: float | Literal["learn"] = 0
    check_in_s: float | None = None
    sleep_check_in_s: float | None = None

    @property
    def is_directional(self) -> bool:
        return self.fov_deg is not None and self.fov_deg < 360

    @property
    def stays_on(self) -> bool:
        """Whether it is always at its top level, so that plans only count on it."""
        return self.always_on or self.supply == "mains"

    @property
    def given_harvest_ma(self) -> float:
        return 0 if self.harvest_ma == "learn" else self.harvest_ma

    @property
    def top_level(self) -> int:
        return len(self.draw_ma)

    def paced(self, schedule: ScheduleSettings) -> ScheduleSettings:
        """The site's schedule at this hardware's own pace. A lease lasts as many check-ins."""
        if not (self.check_in_s or self.sleep_check_in_s):
            return schedule
        check_in_s = self.check_in_s or schedule.check_in_s
        return replace(
            schedule,
            check_in_s=check_in_s,
            sleep_check_in_s=self.sleep_check_in_s or check_in_s,
            lease_s=schedule.lease_s * check_in_s / schedule.check_in_s,
        )

    def total_draw_ma(self, schedule: ScheduleSettings) -> tuple[float, ...]:
        """The draw at each level from 0, check-ins included."""
        schedule = self.paced(schedule)
        return (
            self.sleep_ma + self.report_mas / schedule.sleep_check_in_s,
            *(ma + self.report_mas / schedule.check_in_s for ma in self.draw_ma),
        )


@dataclass(frozen=True)
class Shape:
    """In metres. Each area is its outer ring, and then its holes."""

    areas: tuple[tuple[Path2D, ...], ...] = ()
    lines: tuple[Path2D, ...] = ()


@dataclass(frozen=True)
class Target:
    """`watchers` is None where the site's own applies. Priority 1 is the most vital.

    A target with a `shape` is all of that, and its `position` is only where it is labelled.
    """

    id: str
    position: Position | None = None
    watchers: int | None = None
    priority: int = PRIORITIES["medium"]
    shape: Shape | None = None


@dataclass(frozen=True)
class Node:
    """A row of the node file. `hw` is None where the row names no hardware table.

    `heading` is in degrees clockwise from north, which is +y.
    """

    id: str
    position: Position | None = None
    pct: float = 100
    hw: str | None = None
    heading: float | None = None


@dataclass(frozen=True)
class Site:
    """All that a site file says. Paths are absolute once it has been read from a file.

    `coverage` maps node, then target, to the lowest level that covers it; where it is given it
    replaces the geometry. `origin` is set when the positions came in degrees or in a known
    coordinate system, and `grid` if that is a map's grid, in which nodes may report too.
    `position_error_m` is how far a position that a node reports may be from the truth. `cell_m`
    is the size of a shape's cells, or 0 for one that suits the ranges. `mqtt` is the broker that
    carries the gateway's own feeds, and `more_brokers` only carry nodes.
    """

    name: str
    targets: tuple[Target, ...]
    hardware: Mapping[str, Hardware]
    nodes: tuple[Node, ...] = ()
    coverage: Mapping[str, Mapping[str, int]] | None = None
    origin: Origin | None = None
    schedule: ScheduleSettings = field(default_factory=ScheduleSettings)
    accept: Literal["any", "listed"] = "any"
    mqtt: MqttSettings | None = None
    serial: tuple[SerialSettings, ...] = ()
    http: HttpSettings | None = None
    state_dir: Path = Path("state")
    data_file: Path | None = None
    path: Path | None = None
    position_error_m: float = 0
    cell_m: float = 0
    more_brokers: tuple[MqttSettings, ...] = ()
    lorawan: tuple["LorawanSettings", ...] = ()
    devices: tuple["DeviceSettings", ...] = ()
    home_assistant: HomeAssistantSettings | None = None
    alerts: tuple[AlertSettings, ...] = ()
    signing: SigningSettings | None = None
    grid: Grid | None = None

    @property
    def wire_links(self) -> tuple[MqttSettings | SerialSettings, ...]:
        """Those that carry the wire as it is."""
        return (*filter(None, [self.mqtt]), *self.more_brokers, *self.serial)

    @property
    def networks(self) -> tuple["NetworkSettings", ...]:
        return (*self.lorawan, *self.devices)

    @property
    def links(self) -> tuple["LinkSettings", ...]:
        return (*self.wire_links, *self.networks)

    @property
    def brokers(self) -> tuple[MqttSettings, ...]:
        """Of every link that has one, so a broker may come more than once."""
        own = (*filter(None, [self.mqtt]), *self.more_brokers)
        return (*own, *(network.broker for network in self.networks))

    @cached_property
    def quickest(self) -> ScheduleSettings:
        """The schedule of the hardware that checks in most often."""
        paces = (hardware.paced(self.schedule) for hardware in self.hardware.values())
        return min(paces, key=lambda pace: pace.check_in_s, default=self.schedule)

    @cached_property
    def slowest(self) -> ScheduleSettings:
        """The schedule with the longest check-ins of any hardware, awake and asleep."""
        paces = [hardware.paced(self.schedule) for hardware in self.hardware.values()]
        return replace(
            self.schedule,
            check_in_s=max(pace.check_in_s for pace in paces),
            sleep_check_in_s=max(pace.sleep_check_in_s for pace in paces),
        )

    def hardware_of(self, node: Node) -> Hardware:
        return self.hardware[node.hw or DEFAULT_HW]

    def watchers_of(self, target: Target) -> int:
        return target.watchers or self.schedule.watchers
