"""How a node is reached."""

from dataclasses import dataclass
from typing import NamedTuple

from firmware_proto.messages import Form
from gateway.model.settings import Answer

QUEUED_CHECK_INS = 4  # after which a LoRaWAN server that can drops a downlink as expired


@dataclass(frozen=True)
class Rationed:
    """A command waits in a server's queue for the node's next report, and there are only so few."""

    downlinks_a_day: int


@dataclass(frozen=True)
class Stock:
    """The node has no counters and no lease. A set may reach it up to `late_s` after it was sent.

    If sets are `in_order`, none overtakes another, and a newer one replaces any that is waiting.
    """

    late_s: float
    in_order: bool


Terms = Rationed | Stock | None
"""What a network changes about commands. None is the wire as it is written."""


class Route(NamedTuple):
    """The link and spelling of a node's last report, which its commands use too.

    `link` is the link's name, with no secret in it. `crc` is false for a bare JSON line.
    """

    link: str
    form: Form = Form.MAP
    crc: bool = True
    answer: Answer = "always"
    unasked: bool = True
    terms: Terms = None
