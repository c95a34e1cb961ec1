"""Whether a field lasts until the next visit, and which batteries to change today if not."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import numpy as np

from gateway.analysis.advice import bottlenecks
from gateway.analysis.batteries import Batteries
from gateway.analysis.fewest import QUICK, THOROUGH, Fewest, fewest, planned_to
from gateway.analysis.searches import Searches, better, is_near_bound
from gateway.analysis.sites import most_vital
from gateway.model.plan import Plan, reaches
from gateway.model.site import DEFAULT_HW, Node, Site
from gateway.model.snapshot import Snapshot

# Where the date is out of reach, a visit is proposed at this share of the longest life. The last
# hours of that life would cost the most batteries.
_EARLY_VISIT = 0.98
_FOR_THE_SET = 0.9  # of the time; the rest is to see what goes flat
_NEARLY_FLAT = 0.05  # of a new battery: with less to give, a node is as good as flat

Covers = Literal["all", "vital"]


class Life(NamedTuple):
    """What can be counted on, the proven most, and the targets that end it."""

    hours: float
    bound_h: float
    bottlenecks: tuple[str, ...]


@dataclass(frozen=True)
class Visit:
    """To `change` these batteries today meets the needs that `covers` names for `reaches_h`.

    That is the time to the date, unless no change of batteries gets there. Fewer than `least` will
    not do. `flat` are the nodes that are spent by then. `renewed` is the life with every battery
    new, and None if the field lasts as it is. None of this is about the `unreachable` targets,
    and those with `few_watchers` in reach are taken to need no more than they have.
    """

    until_h: float
    as_it_is: Life
    renewed: Life | None
    covers: Covers
    reaches_h: float
    change: tuple[Node, ...]
    least: int
    flat: tuple[Node, ...]
    unreachable: tuple[str, ...]
    few_watchers: tuple[str, ...]

    @property
    def lasts(self) -> bool:
        return self.as_it_is.hours >= self.until_h

    @property
    def can_last(self) -> bool:
        """Whether every need is met until the date, once the batteries are changed."""
        return self.covers == "all" and self.reaches_h >= self.until_h

    @property
    def is_fewest(self) -> bool:
        return len(self.change) <= self.least


def plan_visit(
    site: Site, until_h: float, searches: Searches, snapshot: Snapshot | None = None
) -> Visit:
    """With a snapshot, the site is as `as_running` gave it."""
    batteries = Batteries.of(site, snapshot)
    as_it_is, renewed = _with_none_and_all(batteries, until_h, searches)
    covers: Covers = "all"
    found, reaches_h = None, until_h
    if renewed.lifetime_h < until_h and batteries.renewed.ladder:
        found = _for_the_most_vital(site, snapshot, until_h, searches.within(_FOR_THE_SET))
        covers = "vital" if found else "all"
    if not found:
        reaches_h = until_h if renewed.lifetime_h >= until_h else _EARLY_VISIT * renewed.lifetime_h
        found = fewest(batteries, reaches_h, as_it_is, renewed, searches.within(_FOR_THE_SET))
    flat = _flat_by(Batteries.of(site, snapshot, sure=False), found, reaches_h, covers, searches)
    every = batteries.worth_changing
    return Visit(
        until_h,
        _life(batteries, frozenset(), as_it_is),
        None if as_it_is.lifetime_h >= until_h else _life(batteries, every, renewed),
        covers,
        reaches_h,
        tuple(site.nodes[k] for k in sorted(found.nodes)),
        found.least,
        tuple(site.nodes[k] for k in flat),
        batteries.renewed.unreachable,
        batteries.renewed.short_of_watchers,
    )


def battery_of(site: Site, node: Node) -> str:
    """Its kind, in words: by its chemistry if the site gives one, and else by its table."""
    hardware = site.hardware_of(node)
    kind = (hardware.battery and hardware.battery.name) or f"for {node.hw or DEFAULT_HW}"
    return f"{hardware.capacity_mah:.10g} mAh {kind}"


def to_carry(site: Site, nodes: Iterable[Node]) -> dict[str, int]:
    """How many of each kind of battery, the most first."""
    return dict(Counter(battery_of(site, node) for node in nodes).most_common())


def _with_none_and_all(
    batteries: Batteries, until_h: float, searches: Searches
) -> tuple[Plan, Plan]:
    """The plans with no battery changed, and with all if that is needed and is any different."""
    every = batteries.worth_changing
    as_it_is = planned_to(batteries, frozenset(), until_h, searches, 0.1 if every else 0.3)
    if as_it_is.lifetime_h >= until_h or not every:
        return as_it_is, as_it_is
    renewed = planned_to(batteries, every, until_h, searches, 0.2)
    if renewed.lifetime_h < as_it_is.lifetime_h:  # the search's luck: more charge never harms
        renewed = replace(as_it_is, bound_h=renewed.bound_h)
    if renewed.lifetime_h < until_h:  # then it is the longest life that is told
        renewed = _improved(batteries, every, renewed, searches, 0.3)
    return _improved(batteries, frozenset(), as_it_is, searches, 0.1), renewed


def _improved(
    batteries: Batteries, changed: frozenset[int], plan: Plan, searches: Searches, part: float
) -> Plan:
    """The plan, or a better one, if it is far from its bound and there is time to spare."""
    if is_near_bound(plan) or searches.were_cut_short:
        return plan
    return better(plan, searches.plan(batteries.after(changed), part, THOROUGH))


def _for_the_most_vital(
    site: Site, snapshot: Snapshot | None, until_h: float, searches: Searches
) -> Fewest | None:
    """None if even those cannot reach the date."""
    vital = Batteries.of(most_vital(site), snapshot)
    as_it_is, renewed = _with_none_and_all(vital, until_h, searches.within(0.6))
    if renewed.lifetime_h < until_h:
        return None
    return fewest(vital, until_h, as_it_is, renewed, searches)


def _flat_by(
    likely: Batteries, found: Fewest, hours: float, covers: Covers, searches: Searches
) -> list[int]:
    """By a plan such as the gateway will make: from the likely charges, for the longest life, and
    serving the lesser needs for as long as it can."""
    plans = [found.plan]
    if hours and searches.has_time():
        problem = replace(likely.after(found.nodes), until_h=hours if covers == "vital" else None)
        plans.insert(0, searches.plan(problem, 1, QUICK))
    plan = next((each for each in plans if reaches(each, hours)), found.plan)
    is_flat = likely.left_mah(found.nodes, plan, hours) < _NEARLY_FLAT * likely.renewed.charge_mah
    return [int(k) for k in np.flatnonzero(is_flat)]


def _life(batteries: Batteries, changed: frozenset[int], plan: Plan) -> Life:
    limits = batteries.short_at_once(changed) or bottlenecks(batteries.after(changed), plan)
    return Life(plan.lifetime_h, plan.bound_h, limits)
