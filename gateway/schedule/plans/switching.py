"""Fewer covers, and fewer changes of level between them, at next to no cost in life."""

import numpy as np

from gateway.model.coverage import Floats
from gateway.schedule.interface import Budget
from gateway.schedule.search.trim import trim
from gateway.schedule.tables.covers import Covers
from gateway.schedule.tables.options import Levels
from gateway.schedule.tables.timetable import Timetable

_TINY = 2e-4  # of the life: what may be lost by dropping the shortest covers
_WORTH_A_PASS = 0.97  # of the changes before it; a pass that leaves more is the last


def reduce_switching(
    table: Timetable, charge_mah: Floats, running: Levels, shortest_h: float, budget: Budget
) -> Timetable:
    """Every scheduler's plan passes through here. Where sleep draws charge, its order stands."""
    table = without_tiny(table.within(charge_mah), shortest_h, _TINY)
    for _ in range(3):  # keeping levels changes which covers are nearest, so order again
        if not table.options.has_sleep_draw:
            table = nearest_first(table, running)
        before, table = _changes(table), keeping_levels(table, charge_mah, running, budget)
        if budget.over() or _changes(table) >= _WORTH_A_PASS * before:
            break
    return table


def nearest_first(table: Timetable, running: Levels) -> Timetable:
    """From the running levels, always on to the cover that changes fewest."""
    levels = np.concatenate((running, table.levels))
    levels = levels[:, (levels != levels[0]).any(axis=0)]
    same = np.zeros((len(levels), len(levels)), np.float32)
    for level in range(levels.max(initial=0) + 1):
        at_level = (levels == level).astype(np.float32)
        same += at_level @ at_level.T
    tour = [0]
    for _ in table.hours:
        same[:, tour[-1]] = -1
        tour.append(int(same[tour[-1]].argmax()))
    return table.take(np.array(tour[1:]) - 1)


def without_tiny(table: Timetable, shortest_h: float, most_lost: float) -> Timetable:
    """Drop the shortest covers, until the share `most_lost` of the life is gone. Covers under
    `shortest_h` are dropped until 100 times that is."""
    order = table.hours.argsort(kind="stable")
    hours = table.hours[order]
    lost = hours.cumsum() / (table.lifetime_h or 1)
    dropped = (lost <= most_lost) | ((hours < shortest_h) & (lost <= 100 * most_lost))
    dropped[-1] = False
    return table.take(np.sort(order[~dropped]))


def keeping_levels(
    table: Timetable, charge_mah: Floats, before: Levels, budget: Budget
) -> Timetable:
    """Leave a node at its level into the next cover where it has charge to spare, and so do
    without the nodes that would have taken over from it."""
    options, levels = table.options, table.levels.copy()
    spare_mah = charge_mah - table.spent_mah()
    ends_h = table.hours.cumsum()
    paid_h = np.append(ends_h, 0)[table.last_duty()]  # how long each node's sleep is paid for
    draw_ma, before = options.problem.draw_ma, before[0]
    for k, hours in enumerate(table.hours.tolist()):
        if budget.over():
            break
        cover = levels[k]
        higher = np.flatnonzero(before > cover)
        more_mah = hours * (draw_ma[higher, before[higher]] - draw_ma[higher, cover[higher]])
        more_mah += options.sleep_ma[higher] * (ends_h[k] - paid_h[higher]).clip(0)
        stay = higher[more_mah <= spare_mah[higher]]
        if len(stay):
            both = cover.copy()
            both[stay] = before[stay]
            # Trimming takes the heaviest first: those that have just been raised.
            weight = options.draw_ma * np.where(np.arange(options.width)[:, None] > before, 1e6, 1)
            steadier = trim(Covers.of(options, both[None]), weight).levels[0]
            if np.count_nonzero(steadier != before) <= np.count_nonzero(cover != before):
                moved = np.flatnonzero(steadier != cover)
                spare_mah[moved] -= hours * (
                    draw_ma[moved, steadier[moved]] - draw_ma[moved, cover[moved]]
                )
                later = moved[(steadier[moved] > 0) & (paid_h[moved] < ends_h[k])]
                spare_mah[later] -= options.sleep_ma[later] * (ends_h[k] - paid_h[later])
                paid_h[later], levels[k] = ends_h[k], steadier
        before = levels[k]
    return _merged(Timetable(options, levels, table.hours))


def _merged(table: Timetable) -> Timetable:
    starts = np.flatnonzero(np.append(True, (table.levels[1:] != table.levels[:-1]).any(axis=1)))
    return Timetable(table.options, table.levels[starts], np.add.reduceat(table.hours, starts))


def _changes(table: Timetable) -> int:
    return int(np.count_nonzero(table.levels[1:] != table.levels[:-1]))
