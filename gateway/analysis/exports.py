"""A site and a plan for other programs."""

from collections.abc import Iterator
from typing import Any

from gateway.model.geometry import Position, axes
from gateway.model.plan import Plan
from gateway.model.site import DEFAULT_HW, Site

Json = dict[str, Any]


def plan_rows(plan: Plan) -> Iterator[tuple[object, ...]]:
    """A header, then a row for each node that is on in each cover."""
    yield "cover", "start_h", "hours", "node", "level"
    start_h = 0.0
    for number, cover in enumerate(plan.covers, 1):
        for node, level in cover.levels.items():
            yield number, start_h, cover.hours, node, level
        start_h += cover.hours


def site_to_json(site: Site) -> Json:
    """Positions are in metres, and left out where unknown."""
    return {
        "site": site.name,
        "origin": site.origin and {"lat": site.origin.lat, "lon": site.origin.lon},
        "nodes": [
            {"id": node.id, **axes(node.position), "pct": node.pct, "hw": node.hw or DEFAULT_HW}
            for node in site.nodes
        ],
        "targets": [{"id": target.id, **axes(target.position)} for target in site.targets],
    }


def site_to_geojson(site: Site) -> Json:
    """In degrees if the site has an origin, and else in its own metres."""

    def feature(at: Position | None, **properties: object) -> Json:
        point = None
        if at:
            east_north = site.origin.to_degrees(at)[::-1] if site.origin else (at.x, at.y)
            height = () if at.z is None else (at.z,)
            point = {"type": "Point", "coordinates": [*(round(v, 9) for v in east_north), *height]}
        return {"type": "Feature", "geometry": point, "properties": properties}

    nodes = [
        feature(n.position, kind="node", id=n.id, pct=n.pct, hw=n.hw or DEFAULT_HW)
        for n in site.nodes
    ]
    targets = [feature(target.position, kind="target", id=target.id) for target in site.targets]
    return {"type": "FeatureCollection", "name": site.name, "features": nodes + targets}
