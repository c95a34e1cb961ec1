"""A bound on the hours on the top rung, for any schedule whose bottom rung reaches a date.

Let a mAh of each node earn at most `a` hours of the top rung, or `b` hours of the bottom one. Take
any multiplier m in [0, 1). Then top + m * bottom <= sum(max(a, m * b) * charge). Reaching the date
means bottom >= date - top, so top <= (that sum - m * date) / (1 - m). The bound is the least of
these over many m.
"""

import math

import numpy as np

from gateway.model.coverage import Floats
from gateway.model.problem import Problem
from gateway.schedule.bounds.bound import by_charge_alone
from gateway.schedule.bounds.relaxation import LP_PAIRS, relax
from gateway.schedule.interface import Budget
from gateway.schedule.lp.highs import Entries, Program
from gateway.schedule.tables.options import Options


def bound_with_date_h(problem: Problem, bottom: Problem, date_h: float, budget: Budget) -> float:
    """`problem` is the top rung, and `bottom` the bottom one. Infinite if nothing can be proven."""
    rungs, charge_mah = (Options(problem), Options(bottom)), problem.charge_mah
    multipliers = np.linspace(0, 1, 200, endpoint=False)
    is_small = sum(len(rung.listed) for rung in rungs) <= 2 * LP_PAIRS
    worths = _worths(rungs, charge_mah, date_h, budget) if is_small and date_h else None
    if worths and all(worth.any() for worth in worths):
        a, b = (by_charge_alone(w, rung).prices for w, rung in zip(worths, rungs, strict=True))
        # The LP's own multiplier, which is the best one.
        multipliers = np.append(
            multipliers, (worths[1] @ rungs[1].need) / (worths[0] @ rungs[0].need)
        )
    else:
        bounds = [relax(rung, charge_mah, budget.share(0.4)).bound for rung in rungs]
        if any(bound.slopes.any() for bound in bounds):
            return math.inf  # the argument above holds only for earnings by charge alone
        a, b = (bound.prices for bound in bounds)
    return min(
        float((np.maximum(a, m * b) @ charge_mah - m * date_h) / (1 - m))
        for m in multipliers[multipliers < 1 - 1e-6].tolist()
    )


def _worths(
    rungs: tuple[Options, Options], charge_mah: Floats, date_h: float, budget: Budget
) -> list[Floats] | None:
    """The targets' worths on each rung, from the duals of the relaxation that has both.

    Its rows are the nodes, the date, and then the targets of each rung. For each rung it has a
    column for each minimal option, and one for the rung's hours. Time is in units of `date_h`.
    """
    nodes = rungs[0].nodes
    unit_ma = np.where(rungs[0].top_level > 0, rungs[0].draw_ma.max(axis=0), 1)
    firsts = nodes + 1, nodes + 1 + rungs[0].targets
    limits = charge_mah / (unit_ma * date_h), [1e-6 - 1], np.zeros(sum(r.targets for r in rungs))
    program = Program(np.concatenate(limits))
    for rung, first, gain in zip(rungs, firsts, (1, 0), strict=True):
        option = np.flatnonzero(rung.is_minimal)
        node, life = option % nodes, np.array([len(option)])
        place, target = rung.targets_of(option)
        entries = Entries.join(
            (first + target, place, -1.0),
            (node, np.arange(len(option)), rung.draw_ma.take(option) / unit_ma[node]),
            (first + np.arange(rung.targets), life, rung.need.astype(float)),
            (np.array([nodes]), life, -1.0),
        )
        program.add_columns(np.append(np.zeros(len(option)), gain), entries)
    if (solution := program.solve(budget)) is None:
        return None
    return [solution.duals[k : k + rung.targets] for k, rung in zip(firsts, rungs, strict=True)]
