"""How a node is reached."""

from dataclasses import dataclass
from typing import NamedTuple

from firmware_proto.messages import Form
from gateway.model.settings import Answer

_QUEUED_CHECK_INS = 4


@dataclass(frozen=True)
class Rationed:
    """LoRaWAN: a command waits on the server for the node's next report, and few may be sent.

    `longest_check_in_s` is the slowest pace that any of the link's nodes is given.
    """

    downlinks_a_day: int
    longest_check_in_s: float = 0

    def expires_s(self, every_s: float) -> float:
        """How long a downlink may stay queued, for a node that reports every `every_s`."""
        return _QUEUED_CHECK_INS * max(every_s, self.longest_check_in_s)


@dataclass(frozen=True)
class Stock:
    """A stock device, with no counters and no lease. A set may reach it up to `late_s` late.

    If sets are `in_order`, none overtakes another, and a newer one replaces any that is waiting.
    """

    late_s: float
    in_order: bool


@dataclass(frozen=True)
class Signed:
    """Its reports and commands have a tag, made with the node's key of this number."""

    key_number: int


Terms = Rationed | Stock | Signed | None
"""What a network, or signing, changes about commands. None is the wire as it is written."""


class Route(NamedTuple):
    """The link and spelling of a node's last report, which its commands use too.

    `link` is the link's name, with no secret in it. `crc` is false for a bare JSON line.
    If there are tables in `hw`, only their nodes belong on the link.
    """

    link: str
    form: Form = Form.MAP
    crc: bool = True
    answer: Answer = "always"
    unasked: bool = True
    terms: Terms = None
    hw: tuple[str, ...] = ()
