"""The master LP: it gives each cover found so far its hours, and its duals price each node."""

import numpy as np

from gateway.model.coverage import Floats, Ints
from gateway.schedule.interface import Budget
from gateway.schedule.lp.highs import Entries, Program
from gateway.schedule.tables.covers import awake_in
from gateway.schedule.tables.options import Levels, Options
from gateway.schedule.tables.ragged import totals
from gateway.schedule.tables.timetable import Duties, Timetable


class MasterLP:
    """Maximise the covers' hours, with no node spending more than its charge.

    Where sleep draws charge, the life is a row of stages, and `retires` gives the last stage that
    each node is kept alive for. A cover runs in the last stage that all its nodes reach, and a
    node pays for its sleep to the end of its own; -1 is a node that is not used at all. Without
    `retires`, sleep is free.
    """

    def __init__(
        self,
        options: Options,
        charge_mah: Floats,
        unit_h: float,
        retires: Ints | None = None,
        *,
        more_rows: int = 0,
    ) -> None:
        self.options, self._unit_h = options, unit_h
        self.retires = retires
        self._stages = 0 if retires is None else int(retires.max()) + 1
        self.levels: Levels = np.zeros((0, options.nodes), np.int8)
        self.hours: Floats = np.zeros(0)
        self.prices: Floats = np.zeros(options.nodes)
        self.work = 0  # the last solve's pivots times its covers: a cost that is the same each run
        self._known: set[bytes] = set()
        # Time is counted in lives and charge in batteries, so that the solver sees numbers near 1.
        self._unit_mah = np.maximum(charge_mah, 1e-6 * unit_h / options.hours_a_mah.max())
        limits = np.append(charge_mah / self._unit_mah, np.zeros(self._stages + more_rows))
        self._program, self._duals = Program(limits), np.zeros(len(limits))
        self._first_cover = self._stages  # the first column that is a cover's
        if retires is not None:
            self._add_stage_ends(retires)

    @property
    def lifetime_h(self) -> float:
        return float(self.hours.sum())

    def add(self, levels: Levels) -> int:
        """Take in the covers that are new, and say how many were."""
        if self._stages:
            levels = levels[self.stages(levels) >= 0]
        fresh = {
            key: k for k, row in enumerate(levels) if (key := row.tobytes()) not in self._known
        }
        if not fresh:
            return 0
        self._known.update(fresh)
        levels = levels[list(fresh.values())]
        self._program.add_columns(*self._columns(levels))
        self.levels = np.concatenate((self.levels, levels))
        self.hours = np.append(self.hours, np.zeros(len(levels)))
        return len(levels)

    def add_improving(self, levels: Levels) -> None:
        """Take in those covers that would lengthen the life, at the last solve's prices."""
        self.add(levels[self.cost(levels) < 1 - 1e-7])

    def solve(self, budget: Budget | None) -> bool:
        """Find hours and prices. If the budget runs out first, the last ones stand."""
        if (solution := self._program.solve(budget)) is None:
            return False
        hours, self._duals = solution.values[self._first_cover :], solution.duals
        self.hours = np.where(hours > 1e-9 * hours.sum(), hours * self._unit_h, 0)
        self.prices = solution.duals[: self.options.nodes] * self._unit_h / self._unit_mah
        self.work = solution.pivots * int(np.count_nonzero(self.hours))
        return True

    def cost(self, levels: Levels) -> Floats:
        """The hours of life that an hour of each cover uses up. Under 1, it would add to them."""
        cover, node, extra_ma = self._duties(levels)
        cost = totals(cover, self.prices[node] * extra_ma, len(levels))
        return (
            cost + self._duals[self.options.nodes + self.stages(levels)] if self._stages else cost
        )

    def prune(self, spare: int) -> None:
        """Keep the covers that have hours, and so many of the cheapest others."""
        idle = np.flatnonzero(self.hours == 0)
        if len(idle) > 1.5 * spare:
            dropped = np.sort(idle[self.cost(self.levels[idle]).argsort(kind="stable")[spare:]])
            self._program.delete_columns(self._first_cover + dropped)
            self._known.difference_update(row.tobytes() for row in self.levels[dropped])
            self.levels = np.delete(self.levels, dropped, axis=0)
            self.hours = np.delete(self.hours, dropped)

    def stages(self, levels: Levels) -> Ints:
        """The stage in which each cover runs: the earliest after which one of its nodes retires."""
        if self.retires is None or not len(levels):
            return np.zeros(len(levels), np.intp)
        cover, node, _ = awake_in(levels)
        return np.minimum.reduceat(self.retires[node], np.flatnonzero(np.diff(cover, prepend=-1)))

    def timetable(self) -> Timetable:
        """The covers that have hours, stage by stage."""
        used = np.flatnonzero(self.hours)
        used = used[self.stages(self.levels[used]).argsort(kind="stable")]
        return Timetable(self.options, self.levels[used], self.hours[used])

    def _duties(self, levels: Levels) -> Duties:
        """With stages, their own columns pay for sleep. Without, a duty pays its whole draw."""
        cover, node, extra_ma = duties = Duties.of(levels, self.options)
        return (
            duties if self._stages else Duties(cover, node, extra_ma + self.options.sleep_ma[node])
        )

    def _columns(self, levels: Levels) -> tuple[Floats, Entries]:
        cover, node, extra_ma = self._duties(levels)
        parts = [(node, cover, extra_ma * self._unit_h / self._unit_mah[node])]
        if self._stages:
            every = np.arange(len(levels))
            parts.append((self.options.nodes + self.stages(levels), every, np.ones(len(every))))
        return np.ones(len(levels)), Entries.join(*parts)

    def _add_stage_ends(self, retires: Ints) -> None:
        """Add a column for the time at which each stage ends. The nodes that retire then sleep
        until it.

        The stage's row keeps that time at least the end of the stage before, plus its covers'
        hours.
        """
        nodes, stage = self.options.nodes, np.arange(self._stages)
        sleep = self.options.sleep_ma * self._unit_h / self._unit_mah
        kept = np.flatnonzero((retires >= 0) & (sleep > 0))
        entries = Entries.join(
            (kept, retires[kept], sleep[kept]),
            (nodes + stage, stage, -1.0),
            (nodes + stage[1:], stage[:-1], 1.0),
        )
        self._program.add_columns(np.zeros(self._stages), entries)
