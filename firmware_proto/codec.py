"""Messages to bytes and back, in the four forms."""

import json
import threading
from collections.abc import Iterable
from typing import Any

import msgpack

from firmware_proto import tiny
from firmware_proto.messages import (
    COMMAND_MAX_BYTES,
    DATA_MAX_DEPTH,
    ID_RULE,
    INT32_MAX,
    REPORT_MAX_BYTES,
    SIGNED_MARK,
    UINT32_MAX,
    BadMessage,
    Command,
    Form,
    Ignored,
    Report,
    is_id,
)

_COMPACT_REPORT, _COMPACT_COMMAND = 1, 2
_REPORT_ITEMS = ("id", "boot", "n", "level", "cmd", "mv", "pct")
_FORM_BY_FIRST_BYTE = {
    ord("{"): Form.JSON,
    **dict.fromkeys([*range(0x80, 0x90), 0xDE, 0xDF], Form.MAP),
    **dict.fromkeys([*range(0x90, 0xA0), 0xDC, 0xDD], Form.COMPACT),
}
# The readings that make sense. One outside its range, or NaN, counts as absent.
_READINGS = {
    "pct": (0, 100),
    "mv": (1, 1e6),
    "mah": (0, 1e9),
    "temp_c": (-100, 200),
    "x": (-1e9, 1e9),
    "y": (-1e9, 1e9),
    "z": (-1e9, 1e9),
    "lat": (-90, 90),
    "lon": (-180, 180),
    "acc_m": (0, 1e9),
    "heading": (-360, 360),
}
_OPTIONAL = {key: Report._fields.index(key) for key in Report._field_defaults}
_ABSENT = (None,) * len(Report._fields)
_to_json = json.JSONEncoder(separators=(",", ":")).encode
# Python 3.11 is slow to look up an enum's member, and each report would do it four times.
_MAP, _JSON, _COMPACT = Form.MAP, Form.JSON, Form.COMPACT


class _PerThread(threading.local):
    """Making a Packer costs more than packing a command, but threads cannot share one."""

    def __init__(self) -> None:
        self.pack = msgpack.Packer().pack


_packer = _PerThread()


def encode(message: Report | Command, form: Form = Form.MAP) -> bytes:
    """The message's bytes, before framing.

    The tiny form leaves out `id` and `n`, and raises ValueError for a report of a level over 30.
    Its command is the compact one.
    """
    if form is _MAP:
        return _packer.pack(_body(message))
    if form is _COMPACT:
        return _packer.pack(_compact(message))
    if form is _JSON:
        return _to_json(_body(message)).encode()
    if isinstance(message, Report):
        return tiny.pack(message)
    return _packer.pack(_compact(message._replace(id=None)))


def decode(payload: bytes, n: int | None = None) -> tuple[Report | Command, Form]:
    """The message in a payload, and its form. Raises BadMessage and nothing else.

    A bad required key refuses the message. A bad optional one is left out, so that a broken
    GPS or gauge does not silence a node that still senses.

    `n` is the network's frame counter. The tiny form needs it, and the others do not use it.
    """
    return decode_with_ignored(payload, n)[:2]


def decode_with_ignored(
    payload: bytes, n: int | None = None
) -> tuple[Report | Command, Form, Ignored | None]:
    """As `decode`, and also the optional keys that it left out, or None if there were none."""
    body, form = _unpack(payload, n)
    if "n" in body:
        report, ignored = _report(body)
        return report, form, ignored
    if len(payload) > COMMAND_MAX_BYTES:
        raise BadMessage("size", f"no `n`, and a command has at most {COMMAND_MAX_BYTES} bytes")
    return _command(body), form, None


def _unpack(payload: bytes, n: int | None) -> tuple[dict[Any, Any], Form]:
    if len(payload) > REPORT_MAX_BYTES:
        raise BadMessage("size", f"{len(payload)} bytes; the most is {REPORT_MAX_BYTES}")
    form = _FORM_BY_FIRST_BYTE.get(payload[0]) if payload else None
    if form is None:
        if payload and payload[0] in tiny.FIRST_BYTES:
            return tiny.unpack(payload, n), Form.TINY
        if payload[:1] == SIGNED_MARK:
            raise BadMessage(
                "form", "it is signed, which needs [signing] and an MQTT or serial link"
            )
        raise BadMessage("form", "not a MessagePack map or array, a JSON object or a tiny report")
    try:
        if form is _JSON:
            body = json.loads(payload.decode(errors="replace"))
        else:
            body = msgpack.unpackb(
                payload, use_list=False, strict_map_key=False, unicode_errors="replace"
            )
    except (ValueError, TypeError, RecursionError) as error:
        raise BadMessage("syntax", f"unreadable as {form.value}: {error}") from None
    return _expand(body) if form is _COMPACT else body, form


def _body(message: Report | Command) -> dict[str, object]:
    if isinstance(message, Report):
        return {k: v for k, v in zip(message._fields, message, strict=True) if v is not None}
    # Spelled out, because every report is answered and the loop above is slower.
    id, boot, cmd, level, every_ms, lease_ms, fallback = message
    body: dict[str, object] = {
        "id": id,
        "boot": boot,
        "cmd": cmd,
        "level": level,
        "every_ms": every_ms,
        "lease_ms": lease_ms,
        "fallback": fallback,
    }
    if id is None:
        del body["id"]
    if level is None:
        del body["level"]
    return body


def _compact(message: Report | Command) -> list[object]:
    if isinstance(message, Command):
        return [_COMPACT_COMMAND, *message]
    body = message._asdict()
    body["data"] = body.pop("data")  # last, as in C, where every later key goes inside it
    items = [_COMPACT_REPORT, *(body.pop(key) for key in _REPORT_ITEMS)]
    items.append({k: v for k, v in body.items() if v is not None} or None)
    while items[-1] is None:
        items.pop()
    return items


def _expand(items: tuple[Any, ...]) -> dict[Any, Any]:
    kind = items[0] if items and type(items[0]) is not bool else None
    if kind == _COMPACT_COMMAND:
        return dict(zip(Command._fields, items[1:], strict=False))
    if kind != _COMPACT_REPORT:
        raise BadMessage("form", "a compact message begins with 1 or 2")
    others = items[8] if len(items) > 8 and type(items[8]) is dict else {}
    named = zip(_REPORT_ITEMS, items[1:], strict=False)
    return {**others, "n": None, **{k: v for k, v in named if v is not None}}


def _report(body: dict[Any, Any]) -> tuple[Report, Ignored | None]:
    values: list[object] = [*_ABSENT]
    ignored: dict[str, object] = {}
    for key, value in body.items():
        if key not in _OPTIONAL or value is None:
            continue
        if key in _READINGS:
            least, most = _READINGS[key]
            is_good = type(value) in (float, int) and least <= value <= most
        elif key == "hw":
            is_good = type(value) is str
        elif key == "max_level":
            is_good = _is_uint32(value)
        elif _too_deep(value, DATA_MAX_DEPTH):
            raise BadMessage("nesting", f"`data` nests deeper than {DATA_MAX_DEPTH}")
        else:
            is_good = True
        if is_good:
            values[_OPTIONAL[key]] = int(value) if key == "max_level" else value
        else:
            ignored[key] = value
    values[0] = _id(body)
    values[1:5] = _counters(body)
    # Not by its constructor, which is slow with so many arguments.
    return tuple.__new__(Report, values), ignored or None


def _counters(body: dict[Any, Any]) -> Iterable[int]:
    """A report's `boot`, `n`, `level` and `cmd`."""
    get: Any = body.get
    boot, n, level, cmd = counters = get("boot"), get("n"), get("level"), get("cmd")
    are_ints = type(boot) is type(n) is type(level) is type(cmd) is int
    if are_ints and 0 <= boot | n | level | cmd <= UINT32_MAX:  # the usual case, all at once
        return counters
    return [_uint32(body, key) for key in ("boot", "n", "level", "cmd")]


def _command(body: dict[Any, Any]) -> Command:
    if "every_ms" not in body:
        raise BadMessage("key", "neither a report (no `n`) nor a command (no `every_ms`)")
    command = Command(
        _id(body),
        _uint32(body, "boot"),
        _uint32(body, "cmd"),
        None if body.get("level") is None else _uint32(body, "level"),
        _uint32(body, "every_ms"),
        _uint32(body, "lease_ms"),
        _uint32(body, "fallback"),
    )
    if command.cmd == 0 or not 1 <= command.every_ms <= INT32_MAX:
        raise BadMessage("key", "`cmd` is never 0, and `every_ms` is 1 to 2^31 - 1")
    return command


def _id(body: dict[Any, Any]) -> str | int | None:
    value: str | int | None = body.get("id")
    if value is None or (type(value) is str and is_id(value)):
        return value
    if type(value) is int and 0 <= value < 2**64:
        return value
    if _is_uint32(value):  # a float, from a language that has no other numbers
        return int(value)
    raise BadMessage("id", f"`id` must be an unsigned integer or {ID_RULE}")


def _uint32(body: dict[Any, Any], key: str) -> int:
    value = body.get(key)
    if type(value) is int and 0 <= value <= UINT32_MAX:
        return value
    if type(value) is float and _is_uint32(value):
        return int(value)
    problem = "is missing" if value is None else "is not an unsigned 32-bit integer"
    raise BadMessage("key", f"`{key}` {problem}")


def _is_uint32(value: Any) -> bool:
    return type(value) in (int, float) and 0 <= value <= UINT32_MAX and value == int(value)


def _too_deep(value: Any, depth: int) -> bool:
    if type(value) not in (dict, list, tuple):
        return False
    inner = [*value, *value.values()] if type(value) is dict else value
    return depth == 0 or any(_too_deep(item, depth - 1) for item in inner)
