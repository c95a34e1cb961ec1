"""What a LoRaWAN server can say of a device, and reading its JSON whatever is in it."""

import base64
import json
from typing import Any, NamedTuple, Protocol

from firmware_proto.messages import UINT32_MAX, BadMessage
from gateway.links.dialects.dialect import Publication
from gateway.model.networks import ServerReadings

_REASON_CHARACTERS = 200
_BOUND_PER_ACCURACY = 2  # servers state a likely error, and the wire's `acc_m` is a bound


class Frame(NamedTuple):
    """An uplink. `address` changes when the device joins again, and `f_cnt` then starts anew."""

    port: int
    f_cnt: int
    payload: bytes
    address: object


class Event(NamedTuple):
    """One message from the server. `remark` is shown if it has nothing for the controller.

    `gone` says that our downlink has left the queue. A server that repeats an old `pct` gives it
    the same `pct_reading_id`, so that it is not taken for a new reading.
    """

    remark: str = ""
    frame: Frame | None = None
    gone: bool = False
    joined: bool = False
    pct: float | None = None
    pct_reading_id: object = None
    place: ServerReadings | None = None


class Server(Protocol):
    """One make of server's topics and JSON."""

    topics: list[str]

    def device_of(self, topic: str) -> str: ...

    def read(self, topic: str, payload: bytes, now: float) -> Event:
        """Raises BadMessage, also for the server's complaints about our downlinks."""

    def downlink(
        self, device: str, payload: bytes, expires_s: float, now: float
    ) -> Publication: ...


def json_of(payload: bytes) -> dict[str, Any]:
    try:
        body = json.loads(payload)
    except (ValueError, RecursionError):
        body = None
    if not isinstance(body, dict):
        raise BadMessage("syntax", "not a JSON object; set the server's MQTT integration to JSON")
    return body


def inner(body: dict[str, Any], *keys: str) -> dict[str, Any]:
    """The object under these nested keys, or an empty one: servers leave out what is empty."""
    for key in keys:
        body = found if isinstance(found := body.get(key), dict) else {}
    return body


def frame_of(body: dict[str, Any], port: str, count: str, payload: str, address: object) -> Frame:
    """`port`, `count` and `payload` are this server's names for those keys of `body`."""
    numbers = body.get(port, 0), body.get(count, 0)
    if not all(type(number) is int and 0 <= number <= UINT32_MAX for number in numbers):
        raise BadMessage("key", f"`{port}` or `{count}` is not a whole number")
    try:
        raw = base64.b64decode(body.get(payload) or "", validate=True)
    except (ValueError, TypeError):
        raise BadMessage("key", f"`{payload}` is not base64") from None
    return Frame(*numbers, raw, address)


def percent(value: object) -> float | None:
    return _within(value, 0, 100)


def place_of(location: dict[str, Any], *, is_exact: bool) -> ServerReadings | None:
    """None for 0, 0, which is no location; and for an estimate that gives no accuracy."""
    lat = _within(location.get("latitude", 0), -90, 90)
    lon = _within(location.get("longitude", 0), -180, 180)
    accuracy_m = _within(location.get("accuracy"), 0, 1e6)
    if lat is None or lon is None or not (lat or lon) or not (is_exact or accuracy_m):
        return None
    return ServerReadings(None, lat, lon, _BOUND_PER_ACCURACY * accuracy_m if accuracy_m else None)


def complaint(*words: object) -> BadMessage:
    said = ": ".join(str(word) for word in words if word)[:_REASON_CHARACTERS]
    return BadMessage("server", f"the server says {said!r}")


def _within(value: object, least: float, most: float) -> float | None:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return None
    return float(value) if least <= value <= most else None
