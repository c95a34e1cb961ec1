"""A bound on the time on the top rung, for any schedule in which the bottom rung reaches a date.

Let a mAh of a node earn a hours of the top rung at best, and b of the bottom one. For any m under
1, top hours + m * bottom hours is at most the sum of max(a, m * b) * charge.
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


def bound_with_date_h(problem: Problem, vital: Problem, date_h: float, budget: Budget) -> float:
    rungs, charge_mah = (Options(problem), Options(vital)), problem.charge_mah
    shares = np.linspace(0, 1, 200, endpoint=False)
    is_small = sum(len(rung.listed) for rung in rungs) <= 2 * LP_PAIRS
    worths = _worths(rungs, charge_mah, date_h, budget) if is_small and date_h else None
    if worths and all(worth.any() for worth in worths):
        a, b = (by_charge_alone(w, rung).prices for w, rung in zip(worths, rungs, strict=True))
        shares = np.append(shares, (worths[1] @ rungs[1].need) / (worths[0] @ rungs[0].need))
    else:
        bounds = [relax(rung, charge_mah, budget.share(0.4)).bound for rung in rungs]
        if any(bound.slopes.any() for bound in bounds):
            return math.inf
        a, b = (bound.prices for bound in bounds)
    return min(
        float((np.maximum(a, m * b) @ charge_mah - m * date_h) / (1 - m))
        for m in shares[shares < 1 - 1e-6].tolist()
    )


def _worths(
    rungs: tuple[Options, Options], charge_mah: Floats, date_h: float, budget: Budget
) -> list[Floats] | None:
    """The duals of the relaxation with both rungs. Its rows are the nodes, the date, and then the
    targets of each rung."""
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
