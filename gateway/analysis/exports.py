"""A site and a plan for other programs."""

from collections.abc import Iterator

import numpy as np

from gateway.model.geometry import Origin, Position, axes
from gateway.model.json_values import Json
from gateway.model.plan import Plan
from gateway.model.shapes import geometry_of
from gateway.model.site import DEFAULT_HW, Node, Shape, Site, Target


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

    def of_node(node: Node) -> Json:
        hw = node.hw or DEFAULT_HW
        made = feature(node.position, kind="node", id=node.id, pct=node.pct, hw=hw)
        if node.heading is not None:
            made["properties"]["heading"] = node.heading
        return made

    def of_target(target: Target) -> Json:
        at = None if target.shape else target.position
        made = feature(at, kind="target", id=target.id, **_needs(site, target))
        if target.shape and site.origin:
            made["geometry"] = _geometry(target.shape, site.origin)
        elif target.shape:
            made["properties"]["wkt"] = geometry_of(target.shape).wkt
        return made

    features = [*map(of_node, site.nodes), *map(of_target, site.targets)]
    collection = {"type": "FeatureCollection", "name": site.name, "features": features}
    return collection if site.origin else collection | {"units": "metres"}


def _needs(site: Site, target: Target) -> Json:
    return {"watchers": site.watchers_of(target), "priority": target.priority}


def _geometry(shape: Shape, origin: Origin) -> Json:
    import shapely

    def in_degrees(points: np.ndarray) -> np.ndarray:
        return np.array([origin.to_degrees(Position(x, y))[::-1] for x, y in points]).round(9)

    return dict(shapely.geometry.mapping(shapely.transform(geometry_of(shape), in_degrees)))
