"""A run's time series as a picture."""

from pathlib import Path

import numpy as np

from gateway.analysis.figures import figure
from gateway.model.site import Site
from gateway.model.words import count, duration, printable
from sim_nodes.virtual.series import Sample

# Safe for the colour-blind. Lines that share a panel differ in their dashes too, for print.
_BLUE, _ORANGE, _GREY = "#0072b2", "#d55e00", "#555555"
_DPI = 300
_HEADROOM = 1.3  # for a legend above the lines


def plot_series(
    samples: list[Sample],
    path: Path,
    site: Site,
    life_h: float,
    bound_h: float,
    *,
    partial: bool,
    fallback_rounds: int,
) -> None:
    """Six panels on one time axis, as wide as a page. `life_h` is how long all was covered."""
    import matplotlib
    from matplotlib.ticker import MaxNLocator

    column = dict(zip(Sample._fields, np.array(samples, float).T, strict=True))  # None is a break
    end_h = samples[-1].time_h
    unit, unit_h = _unit(end_h)
    left_unit, left_unit_h = _unit(max(end_h, bound_h))
    gap_unit, gap_unit_h = _unit(samples[-1].uncovered_s / 3600)
    time = column["time_h"] / unit_h
    with figure(path, 7.2, 6.6) as made:
        matplotlib.rcParams["savefig.dpi"] = _DPI  # until the figure's block ends
        name = f"{site.name[:60]}, by {Path(site.schedule.scheduler).name[:60]}"
        if fallback_rounds:
            name += f" (the default stood in for {count(fallback_rounds, 'round')})"
        title = f"{printable(name)}: covered for {duration(life_h)}"
        title += f" so far (partial run, stopped at {duration(end_h)})" if partial else ""
        made.suptitle(f"{title}; bound {duration(bound_h)}", size=10, wrap=True)
        panels = made.subplots(3, 2, sharex=True)
        targets, nodes, charge, life, changes, gaps = panels.flat
        for axes, key, label, colour, dashes, per in (
            (targets, "targets_covered", "covered", _BLUE, "-", 1),
            (targets, "targets_uncovered", "uncovered", _ORANGE, "--", 1),
            (nodes, "nodes_alive", "alive", _GREY, "--", 1),
            (nodes, "nodes_sensing", "sensing", _BLUE, "-", 1),
            (charge, "mean_pct", "mean", _BLUE, "-", 1),
            (charge, "least_pct", "least", _ORANGE, "-", 1),
            (charge, "estimated_mean_pct", "estimates", "black", ":", 1),
            (charge, "estimated_least_pct", None, "black", ":", 1),
            (life, "life_left_h", "planned", _BLUE, "-", left_unit_h),
            (life, "bound_left_h", "bound", "black", ":", left_unit_h),
            (changes, "level_changes", None, _BLUE, "-", 1),
            (gaps, "uncovered_s", None, _ORANGE, "-", 3600 * gap_unit_h),
        ):
            steps = "steps-post" if axes in (targets, nodes, changes) else "default"
            style = {"color": colour, "ls": dashes, "lw": 1.1, "drawstyle": steps}
            axes.plot(time, column[key] / per, label=label, clip_on=False, zorder=3, **style)
        for axes, heading, label in (
            (targets, "(a) Coverage", "Targets"),
            (nodes, "(b) Nodes", "Nodes"),
            (charge, "(c) True and estimated charge", "Charge (%)"),
            (life, "(d) The gateway's outlook", f"Life left ({left_unit})"),
            (changes, "(e) Level changes so far", "Changes"),
            (gaps, "(f) Time with a target uncovered", f"Time so far ({gap_unit})"),
        ):
            most = max(np.nanmax(line.get_ydata(), initial=0) for line in axes.lines) or 1
            has_legend = axes not in (changes, gaps)
            axes.set_title(heading, loc="left", size=9)
            axes.set(ylabel=label, xlim=(0, time[-1] or 1))
            axes.set_ylim(0, most * (_HEADROOM if has_legend else 1.05))
            axes.grid(color="#e6e6e6", lw=0.5)
            if has_legend:
                spacing = {"borderaxespad": 0, "columnspacing": 1, "handlelength": 1.6}
                axes.legend(loc="upper right", ncols=3, frameon=False, fontsize=8, **spacing)
        for axes in (targets, nodes, changes):
            axes.yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
        charge.set(yticks=range(0, 101, 25), ylim=(0, 100 * _HEADROOM))
        for axes in panels[-1]:
            axes.set_xlabel(f"Simulated time ({unit})")
        made.align_ylabels()


def _unit(hours: float) -> tuple[str, float]:
    """The unit that suits this span, and its hours."""
    if hours > 72:
        return "days", 24
    return ("h", 1) if hours > 2 else ("min", 1 / 60) if hours > 1 / 30 else ("s", 1 / 3600)
