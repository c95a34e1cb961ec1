"""What a dialect is. It opens nothing and reads no clock, so the simulator runs the real ones."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

from firmware_proto.messages import BadMessage, Command, Form, Ignored, Report
from gateway.model.devices import DeviceState
from gateway.model.networks import ServerReadings

RETAINED_REMARK = "not believed: the broker had retained it, so it may be old"


class Uplink(NamedTuple):
    """A report of the wire's own, and what the network knows of the node."""

    node: str
    report: Report
    form: Form
    ignored: Ignored | None = None
    from_server: ServerReadings | None = None


class DownlinkGone(NamedTuple):
    """Our downlink has left the server's queue. That does not say that it arrived."""

    node: str


class Said(NamedTuple):
    """What a stock device has itself just sent: no echo and no cached copy."""

    node: str
    state: DeviceState


class Doubted(NamedTuple):
    """A stock device's last word no longer stands. If it `is_gone`, it is silent from now."""

    node: str
    remark: str
    is_gone: bool = False


class Refused(NamedTuple):
    """Something is wrong with a message. It is counted, and a trouble if it keeps happening."""

    node: str | None
    refusal: BadMessage


class Noted(NamedTuple):
    """A message that is in order, and tells the controller nothing. `sniff` shows the `remark`."""

    node: str | None
    remark: str


News = Uplink | DownlinkGone | Said | Doubted | Refused | Noted


class Publication(NamedTuple):
    """A message on a broker. One that a dialect writes is never retained."""

    topic: str
    payload: bytes


class Dialect(ABC):
    """One network's topics and payloads. `now` is seconds on a clock that never steps.

    `topics` are the filters to subscribe to. `problem` says what needs an operator, as
    `cause; cure`, and is usually empty.
    """

    topics: Sequence[str]
    problem = ""

    @property
    def is_waiting(self) -> bool:
        """Whether `problem` is empty only because a message that decides it has yet to come."""
        return False

    @abstractmethod
    def read(self, topic: str, payload: bytes, retained: bool, now: float) -> Sequence[News]:
        """What one message tells. It never raises: a bad one is `Refused`."""

    @abstractmethod
    def write(self, node: str, command: Command, form: Form, now: float) -> Sequence[Publication]:
        """The messages that carry a command. `form` is that of the node's last report."""

    def due(self, now: float) -> Sequence[Publication]:
        """Questions to publish now, which change no level. Call it each quarter check-in."""
        return ()

    def reconnected(self) -> None:
        """The connection has come or gone, so messages may have been missed."""
        return
