"""Running a mix of covers in short turns, so that batteries neither spill their sun nor run dry."""

import numpy as np

from gateway.model.plan import Cover
from gateway.model.problem import Problem
from gateway.schedule.needs.charges import CoverArrays, charge_after, net_ma
from gateway.schedule.needs.sequences import hours_of

_MOST_TURNS, _MOST_LIVE_TURNS = 2000, 400
# Batteries begin full and would waste their sun, so the first cycles are short: a `_RAMP`th of the
# time so far, but at least the share `_FIRST` of the longest.
_RAMP, _FIRST = 3, 1 / 20
# A cover takes its turn only if it can run for this share of it. When none can, near the end of
# the life, the share is cut by the same factor, up to `_SHRINKINGS` times.
_WORTH_A_TURN, _SHRINKINGS = 1 / 4, 3


def in_turns(mix: tuple[Cover, ...], problem: Problem, cycle_h: float) -> tuple[Cover, ...]:
    """Each turn goes to the cover that is furthest behind its share, of those that have the charge.

    So a node that begins low waits for the sun. It goes on until no cover can run.
    """
    if not mix:
        return ()
    life_h, (hours, levels) = hours_of(mix), CoverArrays.of(mix, problem)
    most = max(_MOST_LIVE_TURNS if problem.is_live else _MOST_TURNS, 3 * len(mix))
    longest_h = min(max(cycle_h, 2 * life_h * len(mix) / most), life_h)
    shortest_h = max(_FIRST * longest_h, min(4 * len(mix) * problem.shortest_h, life_h))
    done, left_mah, now_h = np.zeros(len(mix)), problem.charge_mah, 0.0
    turns: list[Cover] = []

    def lasts_h(cover: int) -> float:
        fall_ma = net_ma(problem, levels[cover]) * (levels[cover] > 0)
        awake_mah = left_mah[levels[cover] > 0]
        return float((awake_mah / fall_ma[levels[cover] > 0].clip(1e-12)).min())

    least, shrinkings = _WORTH_A_TURN, 0
    for _ in range(3 * most):
        cycle_share = max(min(now_h / _RAMP, longest_h), shortest_h) / life_h
        able = (
            k
            for k in done.argsort(kind="stable").tolist()
            if lasts_h(k) >= least * cycle_share * hours[k]
        )
        if (cover := next(able, None)) is None:
            if (shrinkings := shrinkings + 1) > _SHRINKINGS:
                break
            least *= _WORTH_A_TURN
            continue
        run_h = min(float(cycle_share * hours[cover]), lasts_h(cover))
        left_mah, now_h = charge_after(problem, left_mah, levels[cover], run_h), now_h + run_h
        done[cover] += run_h / hours[cover]
        if turns and turns[-1].levels is mix[cover].levels:
            run_h += turns.pop().hours
        turns.append(Cover(run_h, mix[cover].levels))
        if len(turns) >= most or now_h > 2 * life_h:
            break
    return tuple(turns)
