"""A plan as a picture: the map, who is on when, and the charge over time."""

import math
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from gateway.analysis.figures import figure
from gateway.model.coverage import Floats, Ints
from gateway.model.plan import Plan
from gateway.model.site import Shape, Site
from gateway.model.words import duration, printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NAMED = 40  # more names than this would overlap
_REPEATS_SHOWN = 2
_BLUE, _ORANGE, _GREEN = "#0072b2", "#d55e00", "#009e73"


def plot_plan(site: Site, plan: Plan, path: Path) -> None:
    covers = (*plan.covers, *plan.later)
    covers += covers[-plan.repeats :] * _REPEATS_SHOWN if plan.repeats else ()
    levels = np.array([[c.levels.get(n.id, 0) for n in site.nodes] for c in covers], np.intp)
    levels = levels.reshape(len(covers), len(site.nodes))
    edges_h = np.cumsum([0, *(cover.hours for cover in covers)])
    unit, hours = ("days", 24) if edges_h[-1] > 72 else ("hours", 1)
    with figure(path, 13, 7) as made:
        title = f"{printable(site.name)}: covered for {duration(plan.lifetime_h)}"
        if plan.later:
            title += f", and the most vital for {duration(plan.vital_h)}"
        elif plan.bound_h < math.inf:
            title += f"; no schedule outlasts {duration(plan.bound_h)}"
        made.suptitle(title)
        axes = made.subplot_mosaic([["map", "duty"], ["map", "charge"]], height_ratios=(3, 2))
        _map(axes["map"], site, plan)
        if covers:
            _duty(axes["duty"], site, levels, edges_h / hours)
            axes["charge"].plot(
                edges_h / hours, _pcts(site, levels, edges_h), color=_BLUE, lw=0.6, alpha=0.5
            )
            axes["charge"].sharex(axes["duty"])
        for name in ("duty", "charge") if plan.later else ():
            axes[name].axvline(plan.lifetime_h / hours, color=_ORANGE, ls="--", label="steps down")
        if plan.later:
            axes["charge"].legend(loc="lower left", frameon=False)
        axes["charge"].set(title="Each node's charge", xlabel=unit, ylabel="%", ylim=(0, 102))


def _map(axes: "Axes", site: Site, plan: Plan) -> None:
    from matplotlib.patches import Circle, Wedge

    axes.set(title="The first cover", xlabel="x (m)", ylabel="y (m)", aspect="equal")
    first = next((cover.levels for cover in (*plan.covers, *plan.later)), {})
    for shape in filter(None, (target.shape for target in site.targets)):
        _shape(axes, shape)
    placed = [(node, node.position) for node in site.nodes if node.position]
    for node, at in placed:
        hardware = site.hardware_of(node)
        if (level := first.get(node.id)) and hardware.range_m:
            view: Circle | Wedge = Circle((at.x, at.y), hardware.range_m[level - 1])
            if hardware.fov_deg and hardware.is_directional and node.heading is not None:
                begins = 90 - node.heading - hardware.fov_deg / 2
                view = Wedge(
                    (at.x, at.y), hardware.range_m[level - 1], begins, begins + hardware.fov_deg
                )
            view.set(fc=f"{_BLUE}18", ec=f"{_BLUE}60")
            axes.add_patch(view)
    size = 24 if len(placed) < 500 else 4
    targets = [(target.id, target.position) for target in site.targets if target.position]
    for label, marker, colour, points in (
        ("asleep", "o", "#aaaaaa", [at for node, at in placed if node.id not in first]),
        ("sensing", "o", _BLUE, [at for node, at in placed if node.id in first]),
        ("target", "^", "black", [at for id, at in targets if id not in plan.unreachable]),
        ("out of reach", "x", _ORANGE, [at for id, at in targets if id in plan.unreachable]),
    ):
        if points:
            xs, ys = [at.x for at in points], [at.y for at in points]
            axes.scatter(xs, ys, size, colour, marker=marker, label=label)
    for id, at in targets if len(targets) <= _NAMED else ():
        axes.annotate(printable(id[:24]), (at.x, at.y), (4, 4), textcoords="offset points", size=7)
    if placed or targets:
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.08), ncols=4, frameon=False)


def _shape(axes: "Axes", shape: Shape) -> None:
    for rings in shape.areas:
        for k, ring in enumerate(rings):
            axes.fill(*np.array(ring).T, fc="white" if k else f"{_GREEN}22", ec=_GREEN, zorder=0)
    for line in shape.lines:
        axes.plot(*np.array(line).T, color=_GREEN, lw=2)


def _duty(axes: "Axes", site: Site, levels: Ints, edges: Floats) -> None:
    from matplotlib import colormaps

    used = np.flatnonzero(levels.any(axis=0))
    used = used[(levels[:, used] > 0).argmax(axis=0).argsort(kind="stable")]
    top = int(levels.max())
    mesh = axes.pcolormesh(
        edges,
        np.arange(len(used) + 1) - 0.5,
        np.where(levels[:, used].T > 0, levels[:, used].T, np.nan),
        cmap=colormaps["viridis"].resampled(top),
        vmin=0.5,
        vmax=top + 0.5,
        rasterized=True,
    )
    axes.figure.colorbar(mesh, ax=axes, label="level", ticks=range(1, top + 1))
    axes.set(title="Who is on when", ylabel="nodes")
    axes.invert_yaxis()
    if len(used) <= _NAMED:
        axes.set_yticks(range(len(used)), [site.nodes[k].id[-20:] for k in used], size=6)


def _pcts(site: Site, levels: Ints, edges_h: Floats) -> Floats:
    """Each node's charge at each change of cover."""
    pcts = np.empty((len(edges_h), len(site.nodes)))
    for k, node in enumerate(site.nodes):
        hardware = site.hardware_of(node)
        draw_ma = np.array(hardware.total_draw_ma(site.schedule)) - hardware.given_harvest_ma
        spent_mah = draw_ma[levels[:, k]] * np.diff(edges_h) * (hardware.supply != "mains")
        unbounded = node.pct - 100 * np.append(0, spent_mah.cumsum()) / hardware.capacity_mah
        pcts[:, k] = unbounded - np.maximum.accumulate((unbounded - 100).clip(0))  # what spills
    return pcts.clip(0)
