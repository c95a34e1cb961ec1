"""What a snapshot has no room for: the reach of one node or target, and its JSON spelling."""

import math
from dataclasses import asdict, dataclass, fields
from typing import Literal

from gateway.model.json_values import Json, finite

Kind = Literal["node", "target"]


@dataclass(frozen=True, slots=True)
class ReachView:
    """The node covers the target from `level` up, and could stay there for `left_h`.

    It is `sensing` it if it is there now. Unless it is `sure`, the node is only possibly in range,
    and nothing counts on it. It reaches a `share` of a shape, and `level` is for all of that part.
    """

    node: str
    target: str
    level: int
    sensing: bool
    left_h: float
    sure: bool = True
    share: float | None = None


@dataclass(frozen=True)
class Detail:
    """`reach` has a target's nodes, or a node's targets: those being sensed first.

    `lat` and `lon` are None unless the site is in degrees. A node can be held up to `top_level`.
    """

    kind: Kind
    id: str
    reach: tuple[ReachView, ...]
    lat: float | None = None
    lon: float | None = None
    top_level: int | None = None


def detail_to_json(detail: Detail) -> Json:
    """`left_h` is null for a node that lasts without end."""
    reach = [asdict(each) | {"left_h": finite(each.left_h)} for each in detail.reach]
    return {**vars(detail), "reach": reach}


def detail_from_json(json: Json) -> Detail:
    def reach(row: Json) -> ReachView:
        known = {field.name: row[field.name] for field in fields(ReachView)}
        known["left_h"] = math.inf if row["left_h"] is None else row["left_h"]
        return ReachView(**known)

    rows = tuple(map(reach, json["reach"]))
    return Detail(json["kind"], json["id"], rows, json["lat"], json["lon"], json["top_level"])
