"""Ordering a plan's covers so that little charge is lost to sleep, and sharing out their hours."""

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
    """An order in which the nodes with high prices reach their last duty early, and so sleep least.

    It is built backwards. A cover that comes last keeps all its nodes waiting, so the last is the
    one whose nodes' sleep costs least for its hours. The order given stays if it is no worse.
    """
    options = table.options
    sleep_cost = (prices + 1e-3 * prices.max()) * options.sleep_ma
    awake = np.ascontiguousarray((table.levels > 0).T)
    waiting, left = sleep_cost @ awake, np.ones(len(table.hours), bool)
    unplaced = np.ones(options.nodes, bool)
    backwards = []
    for _ in table.hours:
        cover = int(np.where(left, waiting / table.hours.clip(1e-300), np.inf).argmin())
        placed = np.flatnonzero(awake[:, cover] & unplaced)
        waiting -= sleep_cost[placed] @ awake[placed]
        unplaced[placed] = left[cover] = False
        backwards.append(cover)
    other = table.take(np.array(backwards[::-1]))
    return min(table, other, key=lambda each: float(prices @ each.spent_mah()))


def master_of(table: Timetable, charge_mah: Floats) -> MasterLP:
    """An LP that shares out the time among these covers: in this order, if sleep draws charge."""
    if table.options.has_sleep_draw:
        return staged_master(table, charge_mah)
    master = MasterLP(table.options, charge_mah, table.lifetime_h)
    master.add(table.levels)
    return master


def staged_master(table: Timetable, charge_mah: Floats) -> MasterLP:
    """A master LP with each of these covers as a stage, for which this timetable is feasible."""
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
