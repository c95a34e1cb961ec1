"""The experiments of Ajam, Nodehi and Mohamadi (2022), and whether their claims hold here."""

import dataclasses
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from gateway.analysis import fields
from gateway.analysis.figures import figure
from gateway.analysis.research import plan_site
from gateway.model.site import Hardware, Site

RIVALS = ("paper", "greedy", "automata")
CONTENDERS = ("ga-ts", *RIVALS)
SWEEPS = {
    "sensors": (60, 80, 100, 120, 140),
    "targets": (5, 10, 15, 20, 25),
    "range_m": (80, 90, 100, 110, 120),
    "one_level": (60, 80, 100, 120, 140),
}
_PANELS = (
    ("sensors", "lifetime_h", "Lifetime by sensors"),
    ("sensors", "covers", "Covers by sensors"),
    ("targets", "lifetime_h", "Lifetime by targets"),
    ("targets", "draw_ma", "Energy per unit of time, by targets"),
    ("range_m", "lifetime_h", "Lifetime by range"),
    ("one_level", "lifetime_h", "Lifetime by sensors, with only the top level"),
)
_MARKERS = "osD^"


class Point(NamedTuple):
    """One run. `draw_ma` is the mean draw of its covers."""

    sweep: str
    value: int
    run: int
    scheduler: str
    lifetime_h: float
    bound_h: float
    covers: int
    draw_ma: float


def measure(sweep: str, value: int, run: int, law: Hardware, seconds: float) -> Iterator[Point]:
    site = _field(sweep, value, run, law)
    draw_ma = site.hardware_of(site.nodes[0]).draw_ma
    for name in CONTENDERS:
        plan = plan_site(site, scheduler=name, seconds=seconds, seed=run)
        used = sum(c.hours * draw_ma[level - 1] for c in plan.covers for level in c.levels.values())
        life = plan.lifetime_h
        yield Point(sweep, value, run, name, life, plan.bound_h, len(plan.covers), used / life)


def claims(points: Sequence[Point]) -> Iterator[tuple[str, bool, str]]:
    """Each claim, whether it holds, and the figures."""
    for rival in RIVALS[1:]:
        sweeps = ("sensors", "targets", "range_m")
        ours, theirs = (
            [v for s in sweeps for v in _means(points, s, name, "lifetime_h").values()]
            for name in ("paper", rival)
        )
        wins = sum(a > b for a, b in zip(ours, theirs, strict=True))
        figures = (
            f"longer at {wins} of {len(ours)} points; {sum(ours) / sum(theirs):.3f} times in all"
        )
        yield f"GA-TS outlasts {rival}", wins > len(ours) * 0.75, figures
    for claim, sweep, key, sign in (
        ("more sensors last longer", "sensors", "lifetime_h", 1),
        ("more sensors give more covers", "sensors", "covers", 1),
        ("more targets shorten the life", "targets", "lifetime_h", -1),
        ("more targets take more energy", "targets", "draw_ma", 1),
        ("a longer range lasts longer", "range_m", "lifetime_h", 1),
    ):
        means = list(_means(points, sweep, "paper", key).values())
        holds = all(sign * (b - a) > 0 for a, b in pairwise(means))
        yield claim, holds, ", ".join(f"{mean:.3g}" for mean in means)
    several, one = (
        sum(_means(points, s, "paper", "lifetime_h").values()) for s in ("sensors", "one_level")
    )
    yield "several levels outlast one", several > one, f"{several / one:.2f} times as long"


def shares(points: Sequence[Point]) -> dict[str, float]:
    """Each scheduler's mean share of the bound."""
    return {
        n: fmean(p.lifetime_h / p.bound_h for p in points if p.scheduler == n) for n in CONTENDERS
    }


def plot(points: Sequence[Point], path: Path) -> None:
    with figure(path, 12, 6.5) as made:
        for axes, (sweep, key, title) in zip(made.subplots(2, 3).flat, _PANELS, strict=True):
            for name, marker in zip(CONTENDERS, _MARKERS, strict=True):
                means = _means(points, sweep, name, key)
                axes.plot(list(means), list(means.values()), marker=marker, ms=4, label=name)
            if key == "lifetime_h":
                means = _means(points, sweep, CONTENDERS[0], "bound_h")
                axes.plot(list(means), list(means.values()), "k--", lw=1, label="bound")
            axes.set(title=title, xlabel="sensors" if sweep == "one_level" else sweep, ylabel=key)
        made.legend(*made.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)


def _field(sweep: str, value: int, run: int, law: Hardware) -> Site:
    """The paper's default field, with one thing changed."""
    spread_m = law.range_m[-1]
    if sweep == "range_m":
        law = dataclasses.replace(law, range_m=tuple(r * value / spread_m for r in law.range_m))
    elif sweep == "one_level":
        law = dataclasses.replace(law, range_m=law.range_m[-1:], draw_ma=law.draw_ma[-1:])
    sensors = value if sweep in ("sensors", "one_level") else 100
    targets = value if sweep == "targets" else 10
    return fields.clustered(sensors, targets, run, hardware=law, spread_m=spread_m)


def _means(points: Sequence[Point], sweep: str, name: str, key: str) -> dict[int, float]:
    found: dict[int, list[float]] = {}
    for point in points:
        if (point.sweep, point.scheduler) == (sweep, name):
            found.setdefault(point.value, []).append(getattr(point, key))
    return {value: fmean(each) for value, each in found.items()}
