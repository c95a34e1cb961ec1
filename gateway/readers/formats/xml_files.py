"""GPX waypoints and tracks, KML placemarks and Cooja simulations."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError

from gateway.readers.coordinates.crs import WGS84
from gateway.readers.formats.table import SHAPE, Table, TableRequest, from_records
from gateway.readers.text import refusal

_Records = Iterator[tuple[str, dict[str, str]]]
_DEGREES = {"lat": "lat", "lon": "lon", "z": "ele", "shape": SHAPE}


def read_xml(text: str, request: TableRequest, path: Path) -> Table:
    from defusedxml import DefusedXmlException
    from defusedxml.ElementTree import fromstring

    try:
        root = fromstring(re.sub(r"^\s*<\?xml.*?\?>", "", text))
    except ParseError as error:
        raise refusal(path, f"is not well-formed XML ({error}); export it again") from None
    except DefusedXmlException:
        raise refusal(path, "declares XML entities, which are not read; take them out") from None
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    match root.tag:
        case "gpx":
            records = (_tracks if request.shapes else _waypoints)(root)
            table = from_records("GPX", records, request, path, _DEGREES)
            return replace(table, crs=WGS84, from_receiver=True)
        case "kml":
            table = from_records("KML", _placemarks(root, request), request, path, _DEGREES)
            return replace(table, crs=WGS84)
        case "simconf":
            return from_records("a Cooja simulation", _motes(root), request, path)
    raise refusal(path, f"is XML of the kind <{root.tag}>; give GPX, KML or a Cooja .csc")


def _waypoints(root: Element) -> _Records:
    for k, point in enumerate(root.findall("wpt") or root.findall("rte/rtept"), 1):
        record = {key: point.findtext(key, "") for key in ("name", "ele")} | _remarks(point)
        yield f"waypoint {k}", record | {key: point.get(key, "") for key in ("lat", "lon")}


def _tracks(root: Element) -> _Records:
    """Each track and each route is a line, and waypoints are still points."""
    if root.find("wpt") is not None:
        yield from _waypoints(root)
    for kind, tag, stretches in (("track", "trk", "trkseg"), ("route", "rte", ".")):
        for k, way in enumerate(root.findall(tag), 1):
            paths = (
                [f"{p.get('lon', '?')} {p.get('lat', '?')}" for p in stretch.findall(f"{tag}pt")]
                for stretch in way.findall(stretches)
            )
            shape = _together([_line(points) for points in paths if points])
            record = {"name": way.findtext("name", ""), "lon": "", "lat": "", SHAPE: shape}
            yield f"{kind} {k}", record | _remarks(way)


def _remarks(element: Element) -> dict[str, str]:
    """What a person can set on a receiver, and so may use for a role."""
    return {key: text for key in ("type", "sym", "cmt", "desc") if (text := element.findtext(key))}


def _outline(mark: Element) -> str:
    def points(parent: Element) -> list[str]:
        text = re.sub(r"\s*,\s*", ",", parent.findtext("coordinates", ""))
        return [" ".join(point.split(",")[:2]) for point in text.split()]

    def ring(parent: Element) -> str:
        path = points(parent)
        return f"({', '.join(path + path[:1])})"  # some programs leave a ring open

    parts = [_line(points(each)) for tag in ("Point", "LineString") for each in mark.iter(tag)]
    parts += [_line(points(each)) for each in mark.findall("LinearRing")]
    for track in mark.iter("Track"):
        parts.append(_line([" ".join((c.text or "").split()[:2]) for c in track.iter("coord")]))
    for polygon in mark.iter("Polygon"):
        rings = [r for side in ("outer", "inner") for r in polygon.findall(f"{side}BoundaryIs/*")]
        parts.append(f"POLYGON ({', '.join(map(ring, rings))})")
    return _together(parts)


def _line(points: list[str]) -> str:
    return f"{'POINT' if len(points) == 1 else 'LINESTRING'} ({', '.join(points)})"


def _together(parts: list[str]) -> str:
    return f"GEOMETRYCOLLECTION ({', '.join(parts)})" if len(parts) > 1 else "".join(parts)


def _placemarks(root: Element, request: TableRequest) -> _Records:
    for k, mark in enumerate(root.iter("Placemark"), 1):
        record = {"name": mark.findtext("name", ""), "lon": "", "lat": ""}
        for data in (*mark.iter("Data"), *mark.iter("SimpleData")):
            record[data.get("name", "")] = data.findtext("value") or data.text or ""
        points = mark.findall(".//Point/coordinates")
        if len(points) == 1:
            record.update(
                zip(("lon", "lat", "ele"), (points[0].text or "").split(","), strict=False)
            )
            # Google Earth writes 0 for a point on the ground, however high the ground is.
            if re.fullmatch(r"\s*0(\.0*)?\s*", record.get("ele", "")):
                del record["ele"]
        if request.shapes and not (outline := _outline(mark)).startswith("POINT"):
            record[SHAPE] = outline
        yield f"placemark {k}", record


def _motes(root: Element) -> _Records:
    # Plugins name motes with a <mote> too, but those have no interfaces.
    motes = (mote for mote in root.iter("mote") if mote.find("interface_config") is not None)
    for k, mote in enumerate(motes, 1):
        record = {key: mote.findtext(f"interface_config/{key}", "") for key in ("id", *"xyz")}
        if (position := mote.find("interface_config/pos")) is not None:
            record.update({axis: position.get(axis, "") for axis in "xyz"})
        yield f"mote {k}", record
