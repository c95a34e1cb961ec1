"""Telling what a column holds from the words of its name."""

import re
from collections.abc import Sequence
from functools import lru_cache

ROLES = ("id", "x", "y", "z", "lat", "lon", "pct", "hw")
# These are looked for apart from the others, so that they can never stop a file from being read.
EXTRA_ROLES = {"nodes": ("heading", "mv"), "targets": ("watchers", "priority", "shape")}
_KINDS = {"nodes": "node sensor mote", "targets": "target point poi"}

_WORDS = {
    "x": "x east easting eastings posx xpos xcoord",
    "y": "y north northing northings posy ypos ycoord",
    "z": "z alt altitude ele elev elevation height posz zpos zcoord",
    "lat": "lat latitude",
    "lon": "lon lng long longitude",
    "pct": "pct percent percentage battery batt bat charge soc",
    "hw": "hw hardware",
    "heading": "heading bearing azimuth",
    "watchers": "watchers",
    "priority": "priority",
}
_THINGS = "node mote sensor target device point station waypoint"
_IDS = "id ids uid uuid name mac eui deveui addr address serial label host hostname tag key code"
METRES_IN = {"km": 1000, "cm": 0.01, "mm": 0.001, "ft": 0.3048, "feet": 0.3048}
METRES_IN |= dict.fromkeys(("usft", "ftus", "sft"), 1200 / 3937)  # the US survey foot
# The words below add nothing to a name's meaning.
_OF_PLACE = "pos position coord coords coordinate coordinates location loc axis geo gps local the"
_OF_UNITS = "m metre metres meter meters deg degree degrees dd decimal wgs utm in of n e"
_OF_CHARGE = "level left remaining residual state initial"
_FILLERS = {*METRES_IN, *" ".join((_THINGS, _OF_PLACE, _OF_UNITS, _OF_CHARGE)).split()}
_NOT_A_PLACE = {"error", "err", "accuracy", "acc", "accel", "speed", "velocity", "size", "name"}
_NUMBERED = {"no", "nr", "num", "number"}
# A battery's, and not a probe's. Its words are run together, as `mV` would be split in two.
_MILLIVOLTS = re.compile(r"(v?bat|v?batt|battery)?(voltage)?(in)?(mv|millivolts)")


@lru_cache(maxsize=4096)
def words(name: str) -> tuple[str, ...]:
    """`NodeID`, `node_id` and `Node id` have the same words."""
    found = re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", name[:200])
    return tuple(word.lower() for word in found)


def find(role: str, columns: Sequence[str]) -> list[int]:
    """The columns that fit a role best: several if they tie.

    A coordinate's name may have one word that is not understood; any other role's may have none.
    """
    if role == "mv":
        return [k for k, name in enumerate(columns) if _MILLIVOLTS.fullmatch("".join(words(name)))]
    keys, strangers = _WORDS[role].split(), {}
    for k, name in enumerate(columns):
        its = (name.lower(),) if name.lower() in keys else words(name)
        if set(its) & set(keys) and not set(its) & _NOT_A_PLACE:
            others = [word for word in its if word not in keys and word not in _FILLERS]
            # `Latitude (north)` is no y, and `X (lon)` is no x.
            if role in "xy" and set(others) & set(f"{_WORDS['lat']} {_WORDS['lon']}".split()):
                continue
            strangers[k] = len(others)
    least = min([*strangers.values(), 1 if role in ("x", "y", "lat", "lon") else 0])
    return [k for k, count in strangers.items() if count == least]


def mentions_charge(name: str) -> bool:
    return bool(set(words(name)) & {"battery", "batt", "bat", "charge", "soc", "energy"})


def is_id_like(name: str) -> bool:
    its, things, ids = set(words(name)), set(_THINGS.split()), set(_IDS.split())
    joined = {thing + id for thing in things for id in ids}
    if its & {"hw", "hardware", "type", "site", "project", "parent", "gateway"}:
        return False
    return (
        name.lower() in ids or bool(its & (ids | joined)) or bool(its and its <= things | _NUMBERED)
    )


def has_position(columns: Sequence[str]) -> bool:
    pairs = ((find(a, columns), find(b, columns)) for a, b in (("x", "y"), ("lat", "lon")))
    return any(first and second and first != second for first, second in pairs)


def kind_named(name: str) -> str | None:
    """`nodes` or `targets`, if a layer's, a list's or a heading's name says which it holds."""
    its = {word.removesuffix("s") for word in words(name)}
    kinds = [kind for kind, keys in _KINDS.items() if its & set(keys.split())]
    if "point" in its and len(its) > 1:  # `sensor points` and `survey points` are no targets
        return kind_named(" ".join(its - {"point"}))
    return kinds[0] if len(kinds) == 1 else None


def unit_m(name: str) -> float | None:
    """The unit of length that a column's name gives, if any."""
    its = words(name)
    is_metres = set(its) & {"m", "metre", "metres", "meter", "meters"}
    return next((METRES_IN[word] for word in its if word in METRES_IN), 1 if is_metres else None)


def metres_per_unit(name: str) -> float:
    return unit_m(name) or 1
