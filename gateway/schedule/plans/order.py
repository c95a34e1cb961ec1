"""The order of a plan's covers: little charge lost to sleep."""

import numpy as np

from gateway.model.coverage import Floats, Ints
from gateway.schedule.interface import Budget
from gateway.schedule.lp.master import MasterLP
from gateway.schedule.tables.timetable import Timetable

_SPARE_FOR_SLEEP = 0.5  # of a node's unplanned charge, to keep it alive for new duties


def with_sleep_counted(
    table: Timetable, charge_mah: Floats, prices: Floats, budget: Budget
) -> Timetable:
    """Covers whose hours were shared out as if sleep were free, as a plan that can be run."""
    if not table.options.has_sleep_draw:
        return table
    table = ordered_for_sleep(table, prices).within(charge_mah)
    master = staged_master(table, charge_mah)
    return master.timetable() if master.solve(budget) else table


def ordered_for_sleep(table: Timetable, prices: Floats) -> Timetable:
    """The order, this one or another, in which the dear nodes wait least for their last duty.

    It is built from the end: last comes the cover that keeps least worth waiting, for its hours.
    """
    options = table.options
    worth = (prices + 1e-3 * prices.max()) * options.sleep_ma
    awake = np.ascontiguousarray((table.levels > 0).T)
    waiting, left = worth @ awake, np.ones(len(table.hours), bool)
    unplaced = np.ones(options.nodes, bool)
    backwards = []
    for _ in table.hours:
        cover = int(np.where(left, waiting / table.hours.clip(1e-300), np.inf).argmin())
        placed = np.flatnonzero(awake[:, cover] & unplaced)
        waiting -= worth[placed] @ awake[placed]
        unplaced[placed] = left[cover] = False
        backwards.append(cover)
    other = table.take(np.array(backwards[::-1]))
    return min(table, other, key=lambda each: float(prices @ each.spent_mah()))


def master_of(table: Timetable, charge_mah: Floats) -> MasterLP:
    """An LP that shares out the time among these covers: in this order, if sleep is dear."""
    if table.options.has_sleep_draw:
        return staged_master(table, charge_mah)
    master = MasterLP(table.options, charge_mah, table.lifetime_h)
    master.add(table.levels)
    return master


def staged_master(table: Timetable, charge_mah: Floats) -> MasterLP:
    """A master LP of these covers, each a stage, in which this timetable is one answer."""
    master = MasterLP(table.options, charge_mah, table.lifetime_h, retirements(table, charge_mah))
    master.add(table.levels)
    return master


def retirements(table: Timetable, charge_mah: Floats) -> Ints:
    """The last cover that each node is to be kept alive for."""
    ends_h, last = np.append(table.hours.cumsum(), 0), table.last_duty()
    spare_mah = (charge_mah - table.spent_mah()).clip(0)
    alive_h = ends_h[last] + _SPARE_FOR_SLEEP * spare_mah / table.options.sleep_ma.clip(1e-300)
    retires: Ints = np.maximum(ends_h[:-1].searchsorted(alive_h, side="right") - 1, last)
    return retires
