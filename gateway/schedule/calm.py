"""Making a plan calmer at no cost in life: fewer covers, and fewer changes between them."""

import numpy as np

from gateway.model.coverage import Floats
from gateway.schedule.covers import trim
from gateway.schedule.interface import Budget
from gateway.schedule.options import Levels
from gateway.schedule.timetable import Timetable


def without_tiny(table: Timetable, shortest_h: float, most_lost: float) -> Timetable:
    """Drop the shortest covers, up to a share of the life; under `shortest_h`, 100 times that."""
    order = table.hours.argsort(kind="stable")
    hours = table.hours[order]
    lost = hours.cumsum() / table.lifetime_h
    dropped = (lost <= most_lost) | ((hours < shortest_h) & (lost <= 100 * most_lost))
    return table.take(np.sort(order[~dropped]))


def left_alone(table: Timetable, charge_mah: Floats, before: Levels, budget: Budget) -> Timetable:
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
            weight = options.draw_ma * np.where(options.level > before[options.node], 1e6, 1)
            calmer = options.levels(trim(options.picks(both[None]), options, np.append(weight, 0)))[
                0
            ]
            if np.count_nonzero(calmer != before) <= np.count_nonzero(cover != before):
                moved = np.flatnonzero(calmer != cover)
                spare_mah[moved] -= hours * (
                    draw_ma[moved, calmer[moved]] - draw_ma[moved, cover[moved]]
                )
                later = moved[(calmer[moved] > 0) & (paid_h[moved] < ends_h[k])]
                spare_mah[later] -= options.sleep_ma[later] * (ends_h[k] - paid_h[later])
                paid_h[later], levels[k] = ends_h[k], calmer
        before = levels[k]
    return _merged(Timetable(options, levels, table.hours))


def _merged(table: Timetable) -> Timetable:
    starts = np.flatnonzero(np.append(True, (table.levels[1:] != table.levels[:-1]).any(axis=1)))
    return Timetable(table.options, table.levels[starts], np.add.reduceat(table.hours, starts))
