"""Generated fields, for benchmarks, experiments and tests. A seed always gives the same field."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gateway.model.coverage import Floats
from gateway.model.geometry import Position
from gateway.model.settings import ScheduleSettings
from gateway.model.site import DEFAULT_HW, Hardware, Node, Site, Target

SQUARE_LAW = Hardware(draw_ma=(1, 4, 9, 16), capacity_mah=1, range_m=(25, 50, 75, 100))
"""The literature's node: it lasts an hour at level 1, and draws as the square of its range."""
LINEAR_LAW = replace(SQUARE_LAW, draw_ma=(1, 2, 3, 4))
RADIO = Hardware(draw_ma=(2, 3, 4.5), capacity_mah=2500, range_m=(20, 35, 50))
"""A node whose draw is mostly fixed, so that its top level is its best."""
LORA_BOARD = Hardware((0.3, 0.6, 1.2, 2.4), 2500, (25, 50, 75, 100), sleep_ma=0.02, report_mas=1)
"""A low-power board on two AA cells, which sleeps a good part of its charge away."""


def clustered(
    nodes: int,
    targets: int,
    seed: int = 0,
    *,
    side_m: float = 500,
    hardware: Hardware = SQUARE_LAW,
    least_pct: float = 100,
    spread_m: float | None = None,
) -> Site:
    """Targets anywhere in a square, and nodes dealt out among them, as in the paper.

    A node lies anywhere within `spread_m` of its target: by default the top range, so that it can
    cover it. Charges are drawn evenly from `least_pct` to 100.
    """
    rng = np.random.default_rng(seed)
    target_xy = rng.uniform(0, side_m, (targets, 2))
    angle = rng.uniform(0, 2 * math.pi, nodes)
    distance = (spread_m or hardware.range_m[-1]) * np.sqrt(rng.random(nodes))
    offset = distance[:, None] * np.column_stack((np.cos(angle), np.sin(angle)))
    node_xy = target_xy[np.arange(nodes) % targets] + offset
    return _site("clustered", node_xy, target_xy, rng.uniform(least_pct, 100, nodes), hardware)


def even(
    nodes: int,
    targets: int,
    seed: int = 0,
    *,
    side_m: float = 500,
    hardware: Hardware = SQUARE_LAW,
    least_pct: float = 100,
) -> Site:
    """Nodes on a shaken grid, and targets on another. None stands out, which makes it hard."""
    rng = np.random.default_rng(seed)
    node_xy, target_xy = side_m * _grid(nodes, 0.5, rng), side_m * _grid(targets, 0.1, rng)
    target_xy = side_m / 10 + 0.8 * target_xy  # the edge has fewer nodes in reach
    return _site("even", node_xy, target_xy, rng.uniform(least_pct, 100, nodes), hardware)


def scattered(
    nodes: int, targets: int, seed: int = 0, *, side_m: float, hardware: Hardware = RADIO
) -> Site:
    """Nodes and targets anywhere in a square."""
    rng = np.random.default_rng(seed)
    node_xy, target_xy = rng.uniform(0, side_m, (nodes, 2)), rng.uniform(0, side_m, (targets, 2))
    return _site("scattered", node_xy, target_xy, np.full(nodes, 100.0), hardware)


def wide(nodes: int, seed: int = 0, *, hardware: Hardware = SQUARE_LAW) -> Site:
    """A clustered field that grows with its nodes: ten to a target, at the paper's density."""
    side_m = 5 * hardware.range_m[-1] * math.sqrt(nodes / 100)
    return clustered(nodes, max(nodes // 10, 1), seed, side_m=side_m, hardware=hardware)


FIELDS: dict[str, Callable[[int], Site]] = {
    "small": lambda seed: clustered(100, 10, seed),
    "clustered": lambda seed: clustered(500, 50, seed),
    "even": lambda seed: even(200, 64, seed),
    "sleepy": lambda seed: clustered(
        200, 30, seed, hardware=replace(LINEAR_LAW, sleep_ma=0.05), least_pct=30
    ),
    "wide": lambda seed: wide(1000, seed),
    "large": lambda seed: wide(5000, seed),
    "large-even": lambda seed: even(4000, 1300, seed, side_m=2500),
    "dense": lambda seed: scattered(800, 400, seed, side_m=125),
    "board": lambda seed: clustered(80, 15, seed, side_m=400, hardware=LORA_BOARD, least_pct=60),
}
"""The fields of `motesim bench`, each made from a seed."""


def _grid(count: int, shake: float, rng: np.random.Generator) -> Floats:
    """Points in the unit square, each up to `shake` of a cell from the middle of its own."""
    across = math.ceil(math.sqrt(count))
    cell = np.column_stack(np.divmod(np.sort(rng.permutation(across**2)[:count]), across))
    points: Floats = cell + 0.5 + rng.uniform(-shake, shake, (count, 2))
    return points / across


def _site(kind: str, node_xy: Floats, target_xy: Floats, pct: Floats, hardware: Hardware) -> Site:
    return Site(
        name=f"{kind}-{len(node_xy)}x{len(target_xy)}",
        targets=tuple(
            Target(f"t{k + 1}", Position(*xy)) for k, xy in enumerate(target_xy.tolist())
        ),
        nodes=tuple(
            Node(f"n{k + 1}", Position(*xy), float(pct[k])) for k, xy in enumerate(node_xy.tolist())
        ),
        hardware={DEFAULT_HW: hardware},
        schedule=ScheduleSettings(reserve_pct=0),
    )
