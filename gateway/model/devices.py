"""Stock devices: their settings, and what one says of itself."""

from dataclasses import dataclass
from typing import NamedTuple

from firmware_proto.messages import Ignored
from gateway.model.networks import NetworkSettings
from gateway.model.route import Route, Stock


@dataclass(frozen=True, kw_only=True)
class DeviceSettings(NetworkSettings):
    """`[[devices]]`. `nodes` are the ids of its devices, which are all listed."""

    nodes: tuple[str, ...]
    terms: Stock

    @property
    def route(self) -> Route:
        name = f"{', '.join(self.hw)} devices at {self.broker.url.rstrip('/')}"
        return Route(name, answer="changes", terms=self.terms)


class DeviceState(NamedTuple):
    """What a device has itself just sent: no echo, no cached copy and no retained message.

    None is what it did not say, and with nothing said it is only a sign of life. `ignored` has the
    keys whose values made no sense.
    """

    level: int | None = None
    pct: float | None = None
    mv: float | None = None
    x: float | None = None
    y: float | None = None
    lat: float | None = None
    lon: float | None = None
    acc_m: float | None = None
    ignored: Ignored | None = None
