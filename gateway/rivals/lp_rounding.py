"""`lp-rounding`: solve the LP relaxation, round it to covers, and repeat on the charge left.

It follows a general description of the LP heuristic of Cardei, Thai, Li and Wu (2005), not their
listing. Levels, sleep and needs are additions, and the LP has one total for each node and level,
where theirs has one for each cover. An iteration is a solve. A greedy life is planned first, and
stands if the time is too short for a better one.
"""

import math

import highspy
import numpy as np
from numpy.typing import ArrayLike

from gateway import Instance
from gateway.rivals.field import Field, Floats, Levels, Life, lifetime_h

_MOST_PAIRS = 100_000  # in the LP; past that, each target keeps those that last longest
_MOST_SOLVES = 12
# Shares of the life that the last LP gave.
_SOLVED_AGAIN_AFTER = 0.4
_LONGEST_COVER = 0.02


def schedule(instance: Instance) -> Life:
    field = Field(instance)
    greedy = field.run_life(lambda left_mah, life: (math.inf, field.cover(field.costs(left_mah))))
    solves = _MOST_SOLVES if instance.iterations is None else min(instance.iterations, _MOST_SOLVES)
    if not (solves and instance.left_s()):
        return greedy
    # By node and level, the hours that the LP still has for it; the LP's life; when to solve again.
    quota_h, relaxed_h, again_h = np.zeros(instance.draw_ma.shape), math.inf, 0.0

    def rounded(left_mah: Floats, life: Life) -> tuple[float, Levels]:
        """The cover of the nodes that the LP still has most hours for."""
        nonlocal quota_h, relaxed_h, again_h, solves
        if life:
            hours, levels = life[-1]
            quota_h = (quota_h - hours * (np.arange(len(quota_h[0])) <= levels[:, None])).clip(0)
        if solves and lifetime_h(life) >= again_h:
            if solved := _relaxation(field, left_mah):
                quota_h, relaxed_h = solved
                again_h = lifetime_h(life) + _SOLVED_AGAIN_AFTER * relaxed_h
            solves = solves - 1 if solved else 0
        cost = field.costs(left_mah) / (quota_h / relaxed_h + 1e-4)
        return _LONGEST_COVER * relaxed_h, field.cover(cost)

    return max(greedy, field.run_life(rounded), key=lifetime_h)


def _relaxation(field: Field, left_mah: Floats) -> tuple[Floats, float] | None:
    """The hours that each node spends at each level or above, and the life; None if out of time.

    There is a column for each node and level, and column 0, which is the life and stands for every
    node's level 0. Sleep is charged for half the life, as nodes retire along the way.
    """
    instance, unit_h = field.instance, field.hours_in_reach(left_mah).min()
    node, target, level = instance.pair_node, instance.pair_target, instance.pair_level
    if len(node) > _MOST_PAIRS:
        lasts_h = left_mah[node] / instance.draw_ma[node, level]
        each = max(_MOST_PAIRS // len(instance.targets), 2 * instance.needs.max())
        kept = np.concatenate([p[np.argsort(-lasts_h[p])[:each]] for p in field.pairs_of])
        node, target, level = node[kept], target[kept], level[kept]
    has = np.isfinite(instance.draw_ma) & (left_mah > 0)[:, None]
    has[:, 0] = False
    column = np.where(has, has.cumsum().reshape(has.shape), 0)  # column 0 is the life
    owner, step = np.nonzero(has)
    own, usable = column[has], has[node, level]
    # A level adds its draw less that of the level below. Level 1 saves only half of the sleep.
    added_ma = instance.draw_ma[owner, step] - instance.draw_ma[owner, step - 1] * np.where(
        step > 1, 1, 0.5
    )
    targets, nodes = len(instance.targets), len(instance.nodes)
    per_mah = unit_h / np.where(left_mah > 0, left_mah, np.inf)
    sleep = np.minimum(0.5 * instance.draw_ma[:, 0] * per_mah, 0.5)
    blocks: list[tuple[ArrayLike, ArrayLike, ArrayLike]] = [
        # Each target's need is met all its life, on average.
        (np.arange(targets), 0, instance.needs),
        (target[usable], column[node, level][usable], -1),
        # No node spends more than it has.
        (targets + owner, own, np.minimum(added_ma * per_mah[owner], 1e6)),
        (targets + field.every, 0, sleep),
        # The hours at a level or above are no more than those at the level below or above.
        (targets + nodes + own - 1, own, 1),
        (targets + nodes + own - 1, column[owner, step - 1], -1),
    ]
    parts = zip(*(np.broadcast_arrays(*block) for block in blocks), strict=True)
    row, col, value = map(np.concatenate, parts)
    limit = np.repeat([0.0, 1.0, 0.0], [targets, nodes, len(own)])
    order, count = row.argsort(kind="stable"), len(own) + 1
    starts = row[order].searchsorted(np.arange(len(limit)))

    lp = highspy.Highs()  # type: ignore[no-untyped-call]
    lp.setOptionValue("output_flag", False)
    lp.setOptionValue("solver", "ipm" if len(row) > 5000 else "simplex")
    lp.setOptionValue("run_crossover", "off")
    lp.setOptionValue("time_limit", float(0.5 * instance.left_s()))
    lp.addVars(count, np.zeros(count), np.full(count, np.inf))
    lp.changeColCost(0, -1)
    lp.addRows(len(limit), limit - np.inf, limit, len(row), starts, col[order], value[order])
    lp.run()
    if lp.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    hours = unit_h * np.array(lp.getSolution().col_value).clip(0)
    return (np.where(has, hours[column], 0), hours[0]) if hours[0] > 0 else None
