"""The search for the fewest batteries that take a field to a date.

The relaxation names a set, and a plan shows whether it will do. Only a set that some plan has taken
to the date is ever given, so a search that is cut short gives too many, and never too few.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from gateway.analysis.batteries import Batteries
from gateway.analysis.choice import Choice, Chooser, Tried
from gateway.analysis.ranking import Ranking
from gateway.analysis.searches import Searches, better
from gateway.model.plan import Plan
from gateway.schedule.interface import Budget

_MOST_TRIES = 12  # of sets; past that, the relaxation is too loose to lead to a better one
QUICK, THOROUGH = 5, 100  # iterations; most sets are settled by the first
_MORE_SPARE = 0.01  # of the time to the date: what is asked for on top, after a set has failed
_RANKED_PAIRS = 2000  # with more nodes and targets in range, the chooser may take seconds
_RANKED_TRIES = 3

Nodes = frozenset[int]


class Fewest(NamedTuple):
    """With these `nodes` changed, the `plan` can be followed to the date. Under `least` will not
    do, which is proven."""

    nodes: Nodes
    least: int
    plan: Plan


def planned_to(
    batteries: Batteries,
    changed: Nodes,
    until_h: float,
    searches: Searches,
    part: float,
    *,
    thorough: bool = True,
) -> Plan:
    """A quick search in this part of the time. If its plan falls short of the date and its bound
    does not, a `thorough` one follows, in half of what is left."""
    if batteries.short_at_once(changed):
        return Plan((), 0)
    problem = replace(batteries.after(changed), ladder=None)
    plan = searches.plan(problem, part, QUICK)
    if thorough and plan.lifetime_h < until_h <= plan.bound_h and searches.has_time():
        plan = better(plan, searches.plan(problem, 0.5, THOROUGH))
    # A plan leaves out a target whose only node is held below it.
    return plan if plan.unreachable == problem.unreachable else Plan((), 0)


def fewest(
    batteries: Batteries, until_h: float, as_it_is: Plan, renewed: Plan, searches: Searches
) -> Fewest:
    """From the plans with no battery changed, and with all. The second must reach the date."""
    if as_it_is.lifetime_h >= until_h:
        return Fewest(frozenset(), 0, as_it_is)
    needed = batteries.needed_by(batteries.worth_changing, renewed, until_h)
    best = Fewest(needed, int(as_it_is.bound_h < until_h), renewed)
    if len(best.nodes) <= best.least or not searches.has_time():
        return best
    if len(batteries.renewed.pairs.node) > _RANKED_PAIRS:
        best = by_rank(batteries, until_h, best, as_it_is, searches)
    search = _Search(batteries, until_h, best, searches)
    search.find_a_good_set()
    search.look_for_a_smaller()
    return search.best


def by_rank(
    batteries: Batteries, until_h: float, best: Fewest, as_it_is: Plan, searches: Searches
) -> Fewest:
    """A cheap first answer: the first few of a ranking, if those will do and are fewer than `best`.

    The ranking's lives are too long, so it is asked for as much more as it was over the last plan.
    """
    ranking = Ranking(batteries, until_h, searches.share(0.1))
    too_few, count, plan = 0, 0, as_it_is
    for _ in range(_RANKED_TRIES):
        # With a target bare there is no plan to compare with, so a tenth is guessed.
        overestimate = min(ranking.hours[count] / plan.lifetime_h, 2) if plan.lifetime_h else 1.1
        aim_h = until_h * (overestimate + _MORE_SPARE)
        count = ranking.count_for(aim_h, too_few + 1, searches.share(0.1))
        if not too_few < count < len(best.nodes) or not searches.has_time():
            break
        nodes = Nodes(ranking.order[:count])
        plan = planned_to(batteries, nodes, until_h, searches, 0.4, thorough=False)
        if plan.lifetime_h >= until_h:
            best = Fewest(batteries.needed_by(nodes, plan, until_h), best.least, plan)
        else:
            too_few = count
    return best


class _Search:
    def __init__(self, batteries: Batteries, until_h: float, best: Fewest, searches: Searches):
        self.best = best
        self._batteries, self._until_h, self._searches = batteries, until_h, searches
        self._chooser = Chooser(batteries, until_h)
        self._failed = {Nodes(): True} if best.least else {}
        self._needed_spare = 0.0  # the share by which the relaxation was over the last plan

    def find_a_good_set(self) -> None:
        """Ask the relaxation for ever more to spare, until one of its sets will do."""
        spare = 0.0
        for _ in range(_MOST_TRIES):
            choice = self._choose(self._chooser.by_diving, spare, 0.6)
            if not choice or self._try(choice):
                return
            spare = max(self._needed_spare, spare + _MORE_SPARE)

    def look_for_a_smaller(self) -> None:
        """Ask with nothing to spare, which may also prove that there is no smaller set. The second
        try alone asks for as much as the relaxation is known to need."""
        choose = (
            self._chooser.by_branching if self._chooser.can_be_exact else self._chooser.by_diving
        )
        for tries in range(_MOST_TRIES):
            spare = self._needed_spare if tries == 1 else 0
            if choice := self._choose(choose, spare, 0.5):
                self._try(choice)
            elif not spare:
                return

    def _choose(
        self, choose: Callable[[float, Tried, Budget], Choice], spare: float, part: float
    ) -> Choice | None:
        """A set that is smaller than the best, if there may be one, and time to look."""
        if len(self.best.nodes) <= self.best.least or not self._searches.has_time():
            return None
        choice = choose(spare, self._failed, budget := self._searches.share(part))
        self._searches.note_timeout(budget)
        if not spare:
            # A set that has failed without a proof may yet be the answer.
            unsettled = (len(nodes) for nodes, is_proven in self._failed.items() if not is_proven)
            least = min(choice.least, len(self.best.nodes), *unsettled)
            self.best = self.best._replace(least=max(self.best.least, least))
        is_smaller = choice.nodes is not None and len(choice.nodes) < len(self.best.nodes)
        return choice if is_smaller else None

    def _try(self, choice: Choice) -> bool:
        assert choice.nodes is not None
        batteries, until_h = self._batteries, self._until_h
        if not self._searches.has_time():
            return False
        plan = planned_to(batteries, choice.nodes, until_h, self._searches.within(0.7), 0.5)
        if plan.lifetime_h >= until_h:
            needed = batteries.needed_by(choice.nodes, plan, until_h)
            self.best = Fewest(needed, self.best.least, plan)
            return True
        self._failed[choice.nodes] = plan.bound_h < until_h
        if plan.lifetime_h:
            self._needed_spare = min((1 + choice.spare) * until_h / plan.lifetime_h, 2) - 1
        return False
