"""A site and a plan for other programs."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gateway.model.geometry import Origin, Position, axes
from gateway.model.plan import Plan
from gateway.model.shapes import geometry_of
from gateway.model.site import DEFAULT_HW, Shape, Site, Target

Json = dict[str, Any]


def plan_rows(plan: Plan) -> Iterator[tuple[object, ...]]:
    """A header, then a row for each node that is on in each cover."""
    yield "cover", "start_h", "hours", "node", "level"
    start_h = 0.0
    for number, cover in enumerate((*plan.covers, *plan.later), 1):
        for node, level in cover.levels.items():
            yield number, start_h, cover.hours, node, level
        start_h += cover.hours


def site_to_json(site: Site) -> Json:
    """Positions are in metres, and left out where unknown."""
    return {
        "site": site.name,
        "origin": site.origin and {"lat": site.origin.lat, "lon": site.origin.lon},
        "nodes": [
            {
                "id": node.id,
                **axes(node.position),
                "pct": node.pct,
                "hw": node.hw or DEFAULT_HW,
                "heading": node.heading,
            }
            for node in site.nodes
        ],
        "targets": [
            {"id": target.id, **axes(target.position), **_needs(site, target)}
            for target in site.targets
        ],
    }


def site_to_geojson(site: Site) -> Json:
    """RFC 7946 has only degrees, so a site with no origin has its metres among the properties."""

    def feature(at: Position | None, **properties: object) -> Json:
        point = None
        if at and site.origin:
            east_north = site.origin.to_degrees(at)[::-1]
            height = () if at.z is None else (at.z,)
            point = {"type": "Point", "coordinates": [*(round(v, 9) for v in east_north), *height]}
        elif at:
            properties |= axes(at)
        return {"type": "Feature", "geometry": point, "properties": properties}

    nodes = [
        feature(n.position, kind="node", id=n.id, pct=n.pct, hw=n.hw or DEFAULT_HW)
        for n in site.nodes
    ]
    targets = [
        feature(None if t.shape else t.position, kind="target", id=t.id, **_needs(site, t))
        for t in site.targets
    ]
    for node, each in zip(site.nodes, nodes, strict=True):
        each["properties"] |= {} if node.heading is None else {"heading": node.heading}
    for target, each in zip(site.targets, targets, strict=True):
        if target.shape and site.origin:
            each["geometry"] = _geometry(target.shape, site.origin)
        elif target.shape:
            each["properties"]["wkt"] = geometry_of(target.shape).wkt
    collection = {"type": "FeatureCollection", "name": site.name, "features": nodes + targets}
    return collection if site.origin else collection | {"units": "metres"}


def _needs(site: Site, target: Target) -> Json:
    return {"watchers": site.watchers_of(target), "priority": target.priority}


def _geometry(shape: Shape, origin: Origin) -> Json:
    import shapely

    def in_degrees(points: np.ndarray) -> np.ndarray:
        return np.array([origin.to_degrees(Position(x, y))[::-1] for x, y in points]).round(9)

    return dict(shapely.geometry.mapping(shapely.transform(geometry_of(shape), in_degrees)))
