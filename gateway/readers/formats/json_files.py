"""JSON lists, JSON Lines and GeoJSON."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gateway.model.words import some
from gateway.readers.columns import find, has_position, kind_named
from gateway.readers.formats.table import (
    GEOMETRY,
    SHAPE,
    Row,
    Table,
    TableRequest,
    at_most,
    from_grid,
    from_records,
)
from gateway.readers.text import refusal

_POINT = dict(zip(("lon", "lat", "z"), GEOMETRY, strict=True))
_ARCGIS = {"x": "geometry.x", "y": "geometry.y"}
_POSITIONS = ("pos", "position", "xy", "xyz", "coords", "coordinates", "location")
_DEEPEST = 3
# How many lists deep a geometry's points lie.
_NESTINGS = {
    "MultiPoint": 1,
    "LineString": 1,
    "MultiLineString": 2,
    "Polygon": 2,
    "MultiPolygon": 3,
    "Point": 0,
    "GeometryCollection": 0,
}


def read_json(text: str, request: TableRequest, path: Path) -> Table:
    table = _table(document := _parse(text, path), request, path)
    if isinstance(document, dict):
        table.crs = _crs(document)
        table.is_local = document.get("units") == "metres" and "lat" not in table.known
    return table


def _crs(document: dict[str, Any]) -> str | None:
    """As GeoJSON stated it before RFC 7946, and as ArcGIS does."""
    stated = document.get("crs") or document.get("spatialReference")
    if not isinstance(stated, dict):
        return _scalar(stated) if isinstance(stated, str) else None
    keys = dict(_flat(stated))
    names = ("properties.name", "properties.code", "properties.href", "latestWkid", "wkid", "wkt")
    return next(filter(None, map(keys.get, names)), None)


def _table(document: Any, request: TableRequest, path: Path) -> Table:
    if isinstance(document, dict) and document.get("type") in ("FeatureCollection", "Feature"):
        document = document.get("features", [document])
    elif isinstance(document, dict) and {"fields", "features"} <= document.keys():  # ArcGIS
        document = document["features"]
    elif request.shapes and isinstance(document, dict) and str(document.get("type")) in _NESTINGS:
        document = [{"type": "Feature", "geometry": document}]
    items = _items(document, request, path)
    if all(isinstance(item, list) for item in items):
        grid = (Row(f"item {k}", [_scalar(v) for v in item]) for k, item in enumerate(items, 1))
        return from_grid("JSON", at_most(grid, request, path), request, path)
    for k, item in enumerate(items, 1):
        if not isinstance(item, dict):
            raise refusal(
                path, 'is no object; write it like {"id": "a", "x": 0, "y": 0}', f"item {k}"
            )
    if all(item.get("type") == "Feature" for item in items):
        features = list(_features(items, request))
        names = {name for _, record in features for name in record}
        is_unlocated = not any(item.get("geometry") for item in items)
        if is_unlocated and (has_position(sorted(names)) or "wkt" in names):
            for _, record in features:
                del record[_POINT["lon"]], record[_POINT["lat"]]
        return from_records("GeoJSON", features, request, path, _POINT | {"shape": SHAPE})
    records = ((f"item {k}", dict(_flat(item))) for k, item in enumerate(items, 1))
    table = from_records("JSON", records, request, path)
    # Attributes may repeat the position on another grid than the one that ArcGIS states.
    if set(_ARCGIS.values()) <= set(table.columns) and not find("lat", table.columns):
        table.known = {axis: table.columns.index(name) for axis, name in _ARCGIS.items()}
    return table


def _parse(text: str, path: Path) -> Any:
    """Numbers stay text, so that an id keeps its digits. Several documents make a list."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(found := dict(pairs)) < len(pairs):
            twice = next(key for key, value in pairs if found.pop(key, pairs) is pairs)
            raise refusal(path, f"has the key {twice!r} twice in one object; keep one")
        return found

    decoder = json.JSONDecoder(parse_float=str, parse_int=str, object_pairs_hook=unique)
    documents: list[Any] = []
    at, text = 0, text.rstrip()
    try:
        while at < len(text) or not documents:
            while text[at : at + 1].isspace():
                at += 1
            document, at = decoder.raw_decode(text, at)
            documents.append(document)
    except json.JSONDecodeError as error:
        cure = "JSON has double quotes, no comments, and no comma before a closing bracket"
        raise refusal(path, f"{error.msg}; {cure}", f"line {error.lineno}") from None
    except RecursionError:
        raise refusal(path, "nests too deeply; give a list of flat objects") from None
    return documents if len(documents) > 1 else documents[0]


def _items(document: Any, request: TableRequest, path: Path, depth: int = 0) -> list[Any]:
    if isinstance(document, list):
        return document
    if not isinstance(document, dict) or depth > _DEEPEST:
        raise refusal(path, f"holds no list of {request.what}; give a list of objects")
    if request.is_header([name for name, _ in _flat(document, _DEEPEST)]):
        return [document]
    inner = {key: value for key, value in document.items() if isinstance(value, list | dict)}
    if named := [key for key in inner if key.lower() == request.what]:
        return _items(inner[named[0]], request, path, depth + 1)
    lists = [k for k, v in inner.items() if isinstance(v, list) and v and isinstance(v[0], dict)]
    if len(lists) > 1 and len(named := [k for k in lists if kind_named(k) == request.what]) == 1:
        lists = named
    if len(lists) > 1:
        raise refusal(
            path, f"has several lists ({some(lists)}); name the right one `{request.what}`"
        )
    if lists:
        return list(inner[lists[0]])
    by_id = [{"id": k, **(v if isinstance(v, dict) else {"pos": v})} for k, v in inner.items()]
    if by_id and request.is_header([name for name, _ in _flat(by_id[0]) if name != "id"]):
        return by_id
    return _items(next(iter(inner.values()), None), request, path, depth + 1)


def _features(features: list[Any], request: TableRequest) -> Iterator[tuple[str, dict[str, str]]]:
    for k, feature in enumerate(features, 1):
        properties, geometry = feature.get("properties"), feature.get("geometry")
        record = dict(_flat(properties)) if isinstance(properties, dict) else {}
        # A whole site, as `motegate check --geojson` writes it, has both kinds.
        if record.get("kind") in ("node", "target") and f"{record['kind']}s" != request.what:
            continue
        point = geometry.get("coordinates") if isinstance(geometry, dict) else None
        if isinstance(point, list) and len(point) == 1:  # a MultiPoint of one
            point = point[0]
        if isinstance(point, list) and not any(isinstance(value, list) for value in point):
            record.update(zip(_POINT.values(), map(_scalar, point), strict=False))
        elif request.shapes and isinstance(geometry, dict):
            record[SHAPE] = _wkt(geometry)
        if "id" in feature:
            record["feature id"] = _scalar(feature["id"])
        yield f"feature {k}", {_POINT["lon"]: "", _POINT["lat"]: ""} | record


def _wkt(geometry: Any, depth: int = 0) -> str:
    """What is wrong with a geometry stays wrong, for the reader of WKT to refuse."""
    kind = geometry.get("type") if isinstance(geometry, dict) else None
    if not isinstance(kind, str) or kind not in _NESTINGS or depth > _DEEPEST:
        return "unknown"

    def nested(lists: Any, deep: int) -> str:
        if not isinstance(lists, list):
            return "?"
        if not deep:
            return " ".join(map(_scalar, lists[:2]))
        return f"({', '.join(nested(each, deep - 1) for each in lists)})" if lists else "EMPTY"

    if kind == "GeometryCollection" and isinstance(parts := geometry.get("geometries"), list):
        return f"{kind} ({', '.join(_wkt(part, depth + 1) for part in parts)})"
    points = geometry.get("coordinates")
    return f"{kind} {nested([points] if kind == 'Point' else points, _NESTINGS[kind] or 1)}"


def _flat(item: dict[str, Any], depth: int = 0, prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in item.items():
        if isinstance(value, dict):
            if depth < _DEEPEST:
                yield from _flat(value, depth + 1, f"{prefix}{key}.")
        elif not isinstance(value, list):
            yield prefix + key, _scalar(value)
        elif key.lower() in _POSITIONS and len(value) in (2, 3):
            for axis, each in zip("xyz", value, strict=False):
                yield f"{prefix}{key}.{axis}", _scalar(each)


def _scalar(value: Any) -> str:
    if isinstance(value, str):
        return value.encode(errors="replace").decode().strip()  # JSON can spell half a character
    return "" if value is None else json.dumps(value)
