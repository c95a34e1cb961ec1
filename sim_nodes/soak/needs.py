"""What a run of the soak may need beyond one watcher on batteries."""

from dataclasses import replace
from random import Random

from gateway.model.problem import Problem
from gateway.model.site import Hardware, Node, Shape, Site, Target

_PLAIN = 0.3  # the share of runs that need nothing more


def with_needs(site: Site, rng: Random, *, exact_positions: bool) -> tuple[Site, float | None]:
    """The site, with every target still in reach, and the time of its date if it has one."""
    if rng.random() < _PLAIN:
        return site, None
    changes = [_watchers, _watchers, _priorities, _priorities, _supplies]
    changes += [_headings, _shapes] if exact_positions else []
    for change in dict.fromkeys(rng.sample(changes, rng.randint(1, 4))):
        if not Problem.of(changed := change(site, rng)).unreachable:
            site = changed
    return site, rng.choice((None, rng.uniform(30, 600) * site.schedule.check_in_s))


def _watchers(site: Site, rng: Random) -> Site:
    targets = (replace(target, watchers=rng.choice((1, 2, 2, 3))) for target in site.targets)
    return replace(site, targets=tuple(targets))


def _priorities(site: Site, rng: Random) -> Site:
    return replace(
        site, targets=tuple(replace(t, priority=rng.randint(1, 3)) for t in site.targets)
    )


def _supplies(site: Site, rng: Random) -> Site:
    short = site.hardware["short"]
    kinds = {
        "mains": replace(short, supply="mains"),
        "fixed": replace(short, always_on=True, supply=rng.choice(("mains", "battery"))),
        "solar": replace(short, harvest_ma=rng.choice((0.3, 3))),
    }
    return _refitted(site, kinds, 0.3, rng)


def _headings(site: Site, rng: Random) -> Site:
    camera = replace(site.hardware["short"], fov_deg=rng.choice((90, 180, 270)))
    site = _refitted(site, {"camera": camera}, 0.5, rng)
    return replace(site, nodes=tuple(replace(n, heading=rng.uniform(0, 360)) for n in site.nodes))


def _shapes(site: Site, rng: Random) -> Site:
    def widened(target: Target) -> Target:
        assert target.position
        (x, y, _), side = target.position, rng.uniform(5, 25)
        ring = ((x, y), (x + side, y), (x + side, y + side), (x, y))
        return replace(
            target, shape=rng.choice((None, Shape(((ring,),)), Shape(lines=(ring[:3],))))
        )

    return replace(site, targets=tuple(map(widened, site.targets)), cell_m=10)


def _refitted(site: Site, kinds: dict[str, Hardware], share: float, rng: Random) -> Site:
    def refitted(node: Node) -> Node:
        return replace(node, hw=rng.choice(list(kinds))) if rng.random() < share else node

    return replace(
        site, hardware={**site.hardware, **kinds}, nodes=tuple(map(refitted, site.nodes))
    )
