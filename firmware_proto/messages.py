"""The two messages, their limits, and the arithmetic of their counters."""

import enum
import re
from collections.abc import Mapping
from typing import NamedTuple

UINT32_MAX = 2**32 - 1
INT32_MAX = 2**31 - 1
REPORT_MAX_BYTES = 512
COMMAND_MAX_BYTES = 192
DATA_MAX_DEPTH = 16
SIGNED_MARK = b"\xc1"  # the one byte that MessagePack never uses

ID_RULE = "1 to 64 of A-Z a-z 0-9 _ . : -"
is_id = re.compile(r"[A-Za-z0-9_.:-]{1,64}").fullmatch


class Form(enum.Enum):
    """How a message is spelled. The gateway answers in the form that the node last used."""

    MAP = "map"
    JSON = "json"
    COMPACT = "compact"
    TINY = "tiny"

    __hash__ = object.__hash__  # Enum's own is slow, and a report's route is found by its form


class Report(NamedTuple):
    """Node to gateway. None means absent."""

    id: str | int | None
    boot: int
    n: int
    level: int
    cmd: int
    pct: float | None = None
    mv: float | None = None
    mah: float | None = None
    temp_c: float | None = None
    x: float | None = None
    y: float | None = None
    z: float | None = None
    lat: float | None = None
    lon: float | None = None
    hw: str | None = None
    max_level: int | None = None
    data: object = None
    acc_m: float | None = None
    heading: float | None = None


Ignored = Mapping[str, object]
"""The optional keys that a report had bad values for, with those values."""


class Command(NamedTuple):
    """Gateway to node. Without a level it is a probe."""

    id: str | int | None
    boot: int
    cmd: int
    level: int | None
    every_ms: int
    lease_ms: int
    fallback: int


class BadMessage(ValueError):
    """A refused message. `cause` is one of a few fixed words, fit to count by."""

    def __init__(self, cause: str, detail: str) -> None:
        super().__init__(detail)
        self.cause = cause


def newer(a: int, b: int) -> bool:
    """Whether counter value a comes after b, given that counters wrap at 2^32."""
    return 0 < (a - b) & UINT32_MAX <= INT32_MAX


def advance(number: int, by: int = 1) -> int:
    """The command number `by` after this one. It wraps, and is never 0."""
    return (number + by) & UINT32_MAX or 1
