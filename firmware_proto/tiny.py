"""The tiny form of a report: level, boot, cmd and one reading in 11 bytes, for LoRaWAN."""

import struct
from typing import Any

import msgpack

from firmware_proto.messages import BadMessage, Report

TOP_LEVEL = 30
_LEVEL_0 = 0xE0
FIRST_BYTES = range(_LEVEL_0, _LEVEL_0 + TOP_LEVEL + 1)

_HEAD = struct.Struct(">BII")
_MAP_AT = _HEAD.size + 2
# Where each range of the reading's word begins. Millivolts are the word itself.
_PCT_0, _MAX_LEVEL_0 = 0x8000, 0xFF00


def pack(report: Report) -> bytes:
    """The report without its `id` and `n`. A reading that goes in the word is rounded to fit."""
    if not 0 <= report.level <= TOP_LEVEL:
        raise ValueError(f"the tiny form has levels 0 to {TOP_LEVEL}, not {report.level}")
    head = _HEAD.pack(_LEVEL_0 + report.level, report.boot, report.cmd)
    others = {key: getattr(report, key) for key in Report._field_defaults}
    others["data"] = others.pop("data")  # last, as in C, where every later key goes inside it
    others = {key: value for key, value in others.items() if value is not None}
    if not others:
        return head
    word = _take_word(others)
    return head + word.to_bytes(2, "big") + (msgpack.packb(others) if others else b"")


def unpack(payload: bytes, n: int | None) -> dict[Any, Any]:
    """The report's keys, with their values still to be checked."""
    if n is None:
        raise BadMessage(
            "form", "the tiny form has no `n`, so it needs a LoRaWAN link, which counts the frames"
        )
    if len(payload) != _HEAD.size and len(payload) < _MAP_AT:
        raise BadMessage("syntax", f"{len(payload)} bytes; a tiny report has 9, or 11 or more")
    first, boot, cmd = _HEAD.unpack_from(payload)
    fixed = {"id": None, "boot": boot, "n": n, "level": first - _LEVEL_0, "cmd": cmd}
    word = int.from_bytes(payload[_HEAD.size : _MAP_AT], "big")
    return _other_keys(payload[_MAP_AT:]) | _reading(word) | fixed


def _take_word(keys: dict[str, Any]) -> int:
    """Move one key into the word. A failing sensor comes first, as it matters most."""
    if type(keys.get("max_level")) is int and 0 <= keys["max_level"] <= 0xFF:
        return _MAX_LEVEL_0 + int(keys.pop("max_level"))
    if type(keys.get("mv")) in (int, float) and 1 <= keys["mv"] <= _PCT_0 - 1:
        return int(keys.pop("mv") + 0.5)
    if type(keys.get("pct")) in (int, float) and 0 <= keys["pct"] <= 100:
        return _PCT_0 + int(keys.pop("pct") * 100 + 0.5)
    return 0


def _reading(word: int) -> dict[str, float]:
    if word >= _MAX_LEVEL_0:
        return {"max_level": word - _MAX_LEVEL_0}
    if word >= _PCT_0:  # one over 100 is then ignored and named, as in every form
        return {"pct": (word - _PCT_0) / 100}
    return {"mv": word} if word else {}


def _other_keys(rest: bytes) -> dict[Any, Any]:
    if not rest:
        return {}
    try:
        keys = msgpack.unpackb(rest, use_list=False, strict_map_key=False, unicode_errors="replace")
    except (ValueError, TypeError, RecursionError) as error:
        raise BadMessage("syntax", f"unreadable as tiny: {error}") from None
    if type(keys) is not dict:
        raise BadMessage("syntax", "only a MessagePack map may follow a tiny report's 11 bytes")
    return keys
