"""The settings of other people's networks, which are reached through a broker."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Literal, NamedTuple

from gateway.model.route import Rationed, Route
from gateway.model.settings import MqttSettings, SerialSettings

MAX_DOWNLINKS = 10_000_000  # a day: enough for a rehearsal in which a day passes in seconds


@dataclass(frozen=True, kw_only=True)
class NetworkSettings(ABC):
    """Of `broker`, only the URL and the login count. `hw` are the hardware tables of its nodes."""

    broker: MqttSettings
    hw: tuple[str, ...] = ()

    @property
    @abstractmethod
    def route(self) -> Route:
        """Its `link` is a name that no other link of the site has."""


class ServerReadings(NamedTuple):
    """A LoRaWAN server's figures for a node. They count only if it has never given its own."""

    pct: float | None = None
    lat: float | None = None
    lon: float | None = None
    acc_m: float | None = None


LinkSettings = MqttSettings | SerialSettings | NetworkSettings


@dataclass(frozen=True, kw_only=True)
class LorawanSettings(NetworkSettings):
    """`[[lorawan]]`. `euis` are the listed ids that spell an EUI with capitals."""

    server: Literal["chirpstack", "things-stack"]
    application: str
    f_port: int = 10
    downlinks_a_day: int = 10
    euis: tuple[str, ...] = ()
    longest_check_in_s: float = 0

    @property
    def terms(self) -> Rationed:
        return Rationed(self.downlinks_a_day, self.longest_check_in_s)

    @property
    def route(self) -> Route:
        name = f"{self.server} {self.application} at {self.broker.name}"
        return Route(name, answer="changes", terms=self.terms, hw=self.hw)
