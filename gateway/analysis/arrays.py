"""A site from a researcher's arrays."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from gateway.model.errors import InputError, Remark
from gateway.model.geometry import Position
from gateway.model.settings import ScheduleSettings
from gateway.model.site import (
    DEFAULT_HW,
    MAX_WATCHERS,
    PRIORITIES,
    Hardware,
    Node,
    Shape,
    Site,
    Target,
)
from gateway.readers.positions.outlines import check_cells, on_the_map, parse
from gateway.readers.positions.source import Source
from gateway.readers.remarks import Remarks
from gateway.readers.site_file.schema import validate
from gateway.readers.site_file.settings import clashes

_NAME = "make_site"


def make_site(
    nodes: ArrayLike,
    targets: ArrayLike,
    *,
    range_m: Sequence[float],
    draw_ma: Sequence[float],
    capacity_mah: float = 1,
    sleep_ma: float = 0,
    pct: ArrayLike = 100,
    watchers: ArrayLike = 1,
    priority: ArrayLike = PRIORITIES["medium"],
    heading: ArrayLike = 0,
    fov_deg: float = 360,
    mains: ArrayLike = False,
    always_on: ArrayLike = False,
    harvest_ma: ArrayLike = 0,
    shapes: Sequence[str] = (),
    cell_m: float = 0,
) -> Site:
    """A site with no reserve, from rows of x, y and perhaps z. Raises InputError.

    Nodes are named n1, n2, ... and targets t1, t2, ... The `shapes` are more targets, in WKT. An
    argument that describes a node or a target is one value for all, or one each.
    """
    table = {
        "range_m": range_m,
        "draw_ma": draw_ma,
        "capacity_mah": capacity_mah,
        "sleep_ma": sleep_ma,
        **({} if fov_deg == 360 else {"fov_deg": fov_deg}),
    }
    plain = {key: np.asarray(value).tolist() for key, value in table.items()}
    document = {"targets": "-", "hardware": {DEFAULT_HW: plain}}
    try:
        keys = validate(document | ({"cell_m": cell_m} if cell_m else {}), Path(_NAME))
        mistakes = [Remark(_NAME, *clash) for clash in clashes(keys)]
    except InputError as error:
        mistakes = list(error.mistakes)
    if mistakes:
        raise InputError(*(_of_an_argument(mistake, plain) for mistake in mistakes))

    node_at, usual = _positions(nodes, "nodes"), Hardware(**keys["hardware"][DEFAULT_HW])
    of_nodes = partial(_each, len(node_at), "node")
    supplies = zip(
        of_nodes("mains", mains, 0, 1, whole=True),
        of_nodes("always_on", always_on, 0, 1, whole=True),
        of_nodes("harvest_ma", harvest_ma, 0, 1e12),
        strict=True,
    )
    names, hws = {usual: DEFAULT_HW}, []
    for on_mains, stays_on, sun_ma in supplies:
        supply: Literal["mains", "battery"] = "mains" if on_mains else "battery"
        own = replace(usual, supply=supply, always_on=bool(stays_on), harvest_ma=sun_ma)
        hws.append(None if own == usual else names.setdefault(own, f"hw{len(names)}"))
    headings = of_nodes("heading", heading, -360, 360)
    charges = of_nodes("pct", pct, 0, 100)
    if np.size(pct) > 1 and 0 < max(charges) <= 1:
        warnings.warn(
            f"{_NAME}: pct: none is over 1%; if they are shares, give 100 * pct", stacklevel=2
        )
    node_rows = zip(node_at, charges, hws, headings, strict=True)

    source = Source("targets", {}, Path(_NAME), units="metres")
    placed: list[tuple[Shape | None, Position]] = []
    if np.size(targets) or not shapes:
        placed += [(None, at) for at in _positions(targets, "targets")]
    try:
        placed += [on_the_map(parse(text, source, degrees=False), None, None) for text in shapes]
    except (ValueError, TypeError, AttributeError) as error:
        raise InputError(Remark(_NAME, "shapes", f"give a list of WKT; one {error}")) from None
    of_targets = partial(_each, len(placed), "target", whole=True)
    needs = (
        of_targets("watchers", watchers, 1, MAX_WATCHERS),
        of_targets("priority", priority, 1, 1000),
    )
    site = Site(
        name="arrays",
        targets=tuple(
            Target(f"t{k}", at, None if need == 1 else int(need), int(rank), shape)
            for k, ((shape, at), need, rank) in enumerate(zip(placed, *needs, strict=True), 1)
        ),
        nodes=tuple(
            Node(f"n{k}", at, charge, hw, facing % 360 if usual.is_directional else None)
            for k, (at, charge, hw, facing) in enumerate(node_rows, 1)
        ),
        hardware={name: each for each, name in names.items()},
        schedule=ScheduleSettings(reserve_pct=0),
        cell_m=cell_m,
    )
    check_cells(site, source, Remarks())
    return site


def _of_an_argument(mistake: Remark, arguments: dict[str, object]) -> Remark:
    """A mistake in the hardware table, under its argument's name and with any further cure."""
    name, text = mistake.place.removeprefix(f"hardware.{DEFAULT_HW}."), mistake.text
    if isinstance(given := arguments.get(name), list):
        if name == "capacity_mah":
            text += (
                "; for unequal batteries, give the largest, and each node's share of it in `pct`"
            )
        elif name in ("range_m", "draw_ma") and given[:1] == [0]:
            text += "; begin at level 1, as level 0 is sleep"
    return Remark(_NAME, name, text)


def _each(
    count: int,
    thing: str,
    name: str,
    given: ArrayLike,
    least: float,
    most: float,
    *,
    whole: bool = False,
) -> list[float]:
    try:
        values = np.asarray(given, float)
    except (TypeError, ValueError):
        values = np.array(np.nan)
    is_sound = (values >= least) & (values <= most) & (values == values.round() if whole else True)
    if values.shape not in ((), (count,)) or not is_sound.all():
        number = f"{'whole ' * whole}number from {least:g} to {most:g}"
        raise InputError(Remark(_NAME, name, f"give one {number}, or one a {thing}"))
    return list(np.broadcast_to(values, count).tolist())


def _positions(rows: ArrayLike, name: str) -> list[Position]:
    try:
        array = np.asarray(rows, float)
    except (TypeError, ValueError):
        array = np.zeros(0)
    if array.ndim != 2 or array.shape[1] not in (2, 3) or not np.isfinite(array).all():
        is_turned = array.ndim == 2 and len(array) in (2, 3) and array.shape[1] > 3
        cure = f"; its shape is {array.shape}, so transpose it" if is_turned else ""
        raise InputError(Remark(_NAME, name, f"give a row of x, y or x, y, z for each{cure}"))
    return [Position(*row) for row in array.tolist()]
