"""The nodes to walk to, for other programs and for a phone."""

from collections.abc import Iterator, Sequence
from typing import Any, Literal, NamedTuple
from xml.etree import ElementTree

from gateway.analysis.visit import battery_of
from gateway.model.geometry import axes
from gateway.model.site import DEFAULT_HW, Node, Site
from gateway.model.words import printable

Task = Literal["change", "flat", "add"]

_IN_WORDS = {"change": "Change the battery", "flat": "Flat by the visit", "add": "Add a node"}
_SYMBOLS = {"change": "Flag, Red", "flat": "Flag, Blue", "add": "Flag, Green"}  # Garmin's names


class Stop(NamedTuple):
    node: Node
    task: Task


def node_to_json(site: Site, node: Node) -> dict[str, Any]:
    """Its place is left out where unknown, and is in degrees too if the site is."""
    where = axes(node.position)
    if site.origin and node.position:
        where["lat"], where["lon"] = site.origin.to_degrees(node.position)
    if node.heading is not None:
        where["heading"] = node.heading
    return {"id": node.id, **where, "pct": round(node.pct, 2)}


def stop_rows(site: Site, stops: Sequence[Stop]) -> Iterator[tuple[object, ...]]:
    """A header, then a row for each node, which can be read back as a node file."""
    found = [(stop, node_to_json(site, stop.node)) for stop in _once_each(stops)]
    place = ["lat", "lon"] if site.origin else ["x", "y"]
    place += [key for key in ("z", "heading") if any(key in each for _, each in found)]
    yield "id", *place, "pct", "hw", "task", "carry"
    for (node, task), each in found:
        figures = (round(each[key], 8) if key in each else None for key in place)
        yield node.id, *figures, each["pct"], node.hw or DEFAULT_HW, task, battery_of(site, node)


def stops_to_gpx(site: Site, stops: Sequence[Stop]) -> bytes:
    """GPX 1.1, with a waypoint for each node whose place is known. The site must be in degrees."""
    assert site.origin
    root = ElementTree.Element(
        "gpx", version="1.1", creator="motegate", xmlns="http://www.topografix.com/GPX/1/1"
    )
    for node, task in _once_each(stops):
        if node.position:
            lat, lon = site.origin.to_degrees(node.position)
            point = ElementTree.SubElement(root, "wpt", lat=f"{lat:.8f}", lon=f"{lon:.8f}")
            about = f"{_IN_WORDS[task]}: {battery_of(site, node)}"
            about += "" if node.heading is None else f", facing {node.heading:g}°"
            for tag, text in (("name", node.id), ("desc", about), ("sym", _SYMBOLS[task])):
                ElementTree.SubElement(point, tag).text = printable(text)
    ElementTree.indent(root)
    return bytes(ElementTree.tostring(root, "UTF-8", xml_declaration=True)) + b"\n"


def _once_each(stops: Sequence[Stop]) -> list[Stop]:
    """A node with two tasks keeps its first, as an id may stand only once in a node file."""
    first: dict[str, Stop] = {}
    for stop in stops:
        first.setdefault(stop.node.id, stop)
    return list(first.values())
