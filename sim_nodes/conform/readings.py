"""What the gateway would make of a node's reports: in words, and with the usual mistakes named."""

import json
import math
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from typing import Any, NamedTuple

import msgpack

from firmware_proto.messages import Form, Ignored, Report
from gateway.control.node.facts import hw_in_effect
from gateway.control.node.misreadings import why_ignored, why_not_mv
from gateway.model.site import Hardware, Site
from gateway.model.words import printable

_LEAST_MV, _MOST_MV = 800, 60_000  # one flat cell, and a 48 V bank on charge
_USUAL_NAMES = {
    "mv": ("v", "volts", "voltage", "vbat", "vbatt", "vcc", "millivolts", "battery_mv"),
    "pct": ("battery", "batt", "bat", "soc", "percent", "charge"),
    "lat": ("latitude",),
    "lon": ("longitude", "lng", "long"),
    "temp_c": ("temp", "temperature"),
}
_MEANT = {name: key for key, names in _USUAL_NAMES.items() for name in names}
_SPELLINGS = {
    "charge": {"pct": "{:g}%", "mv": "{:,g} mV", "mah": "{:,g} mAh", "temp_c": "at {:g} °C"},
    "place": {
        "x": "x {:,.1f} m",
        "y": "y {:,.1f} m",
        "z": "z {:,.1f} m",
        "lat": "latitude {:.6f}°",
        "lon": "longitude {:.6f}°",
        "acc_m": "to within {:g} m",
        "heading": "facing {:g}°",
    },
}


class Finding(NamedTuple):
    """A mistake `fails` the node if it is certain, and else draws a warning."""

    fails: bool
    text: str


class Readings:
    """The latest value of each optional key, over all of one node's reports.

    With a `site`, they are also held against the node's hardware table.
    """

    def __init__(self, site: Site | None = None) -> None:
        self._site = site
        self.reports = self._top_level = 0
        self._values: dict[str, Any] = {}
        self._ignored: dict[str, object] = {}
        self._unknown: dict[str, None] = {}

    def note(self, report: Report, ignored: Ignored | None, payload: bytes, form: Form) -> None:
        self.reports += 1
        self._top_level = max(self._top_level, report.level)
        given = {key: getattr(report, key) for key in Report._field_defaults}
        if report.lat == report.lon == 0:  # a receiver's way to say that it has no fix
            del given["lat"], given["lon"]
        self._values |= {key: value for key, value in given.items() if value is not None}
        self._ignored |= ignored or {}
        unknown = (printable(str(key)) for key in _keys(payload, form) if key not in Report._fields)
        self._unknown = dict.fromkeys([*self._unknown, *unknown][:20])

    def understood(self) -> Iterator[tuple[str, str]]:
        """Lines for a person to check, each a heading and its text."""
        values = self._values
        for heading, spellings in _SPELLINGS.items():
            parts = [each.format(values[key]) for key, each in spellings.items() if key in values]
            yield heading, ", ".join(parts) or "not reported"
        limit = f", and max_level {values['max_level']}" if "max_level" in values else ""
        yield "levels", f"up to {self._top_level} seen{limit}"
        for key in ("hw", "data"):
            if key in values:
                yield key, printable(repr(values[key]))[:200]

    def findings(self, node: str) -> Iterator[Finding]:
        for key, value in self._ignored.items():
            is_no_fix = key in _SPELLINGS["place"] and type(value) is float and math.isnan(value)
            if not is_no_fix:
                yield _misread(key, value, *why_ignored(key, value))
        for key in self._unknown:
            near = get_close_matches(key.lower(), Report._field_defaults, 1, 0.8)
            meant = _MEANT.get(key.lower()) or next(iter(near), None)
            cure = f"did you mean `{meant}`?" if meant else "put your own values in `data`"
            yield Finding(False, f"`{key}` is no key of a report, and is dropped: {cure}")
        yield from _of_charge(self._values)
        yield from _of_place(self._values)
        if self._site:
            yield from self._against(self._site, node)

    def _against(self, site: Site, node: str) -> Iterator[Finding]:
        listed = next((each for each in site.nodes if each.id == node), None)
        name = hw_in_effect(listed, self._values.get("hw"))
        if hardware := site.hardware.get(name):
            yield from _of_hardware(self._values, hardware)
            if self._top_level > hardware.top_level:
                text = f"it reached level {self._top_level}, but its table has {hardware.top_level}"
                yield Finding(False, text)
        else:
            yield Finding(True, f"the site has no hardware table {printable(name)!r}")


def _of_charge(values: Mapping[str, Any]) -> Iterator[Finding]:
    mv, pct = values.get("mv"), values.get("pct")
    if mv is not None and not _LEAST_MV <= mv <= _MOST_MV:
        cause = "looks like volts" if mv < 100 else "is no battery's voltage"
        yield _misread("mv", mv, cause, "send the whole battery's millivolts")
    if pct is not None and pct <= 1:
        yield Finding(False, f"`pct` is {pct:g}, which is flat: send 0 to 100, not a fraction")


def _of_place(values: Mapping[str, Any]) -> Iterator[Finding]:
    for pair in ("x", "y"), ("lat", "lon"):
        for key, other in pair, pair[::-1]:
            if key in values and other not in values:
                yield Finding(True, f"`{key}` is no position without `{other}`")
    x, y = values.get("x", 0), values.get("y", 0)
    # Metres may have as many decimals, if they were computed.
    if 0 < abs(x) <= 180 and 0 < abs(y) <= 90 and all(_has_5_to_7_decimals(n) for n in (x, y)):
        yield Finding(False, "`x` and `y` are metres, but look like degrees: use `lat` and `lon`")


def _of_hardware(values: Mapping[str, Any], hardware: Hardware) -> Iterator[Finding]:
    if hardware.charge == "count" or hardware.supply == "mains":
        return
    mah, mv = values.get("mah"), values.get("mv", 0)
    if mah is not None and mah > 1.02 * hardware.capacity_mah:
        cause = f"is over its capacity of {hardware.capacity_mah:g}"
        yield _misread("mah", mah, cause, "send mAh, not µAh; or correct `capacity_mah`")
    is_used = mah is None and "pct" not in values and _LEAST_MV <= mv <= _MOST_MV
    if is_used and (objection := why_not_mv(mv, hardware.battery)):
        yield _misread("mv", mv, *objection)


def _misread(key: str, value: object, cause: str, cure: str) -> Finding:
    return Finding(True, f"`{key}` of {printable(repr(value))[:40]} {cause}: {cure}")


def _has_5_to_7_decimals(number: float) -> bool:
    return round(number, 4) != number == round(number, 7)


def _keys(payload: bytes, form: Form) -> list[object]:
    """Those that a report spells out. The codec has read it already, so it is sound."""
    if form is Form.JSON:
        return list(json.loads(payload.decode(errors="replace")))
    if form is Form.TINY and not (payload := payload[11:]):
        return []
    body = msgpack.unpackb(payload, use_list=False, strict_map_key=False, unicode_errors="replace")
    if form is Form.COMPACT:
        body = body[8] if len(body) > 8 else None
    return list(body) if isinstance(body, dict) else []
