"""The little of HiGHS that the schedulers need. Nothing else imports it."""

from typing import NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike

from gateway.model.coverage import Floats, Ints
from gateway.schedule.interface import Budget

_PRIMAL, _DUAL = 4, 1
_WATCHED_ENTRIES = 5000  # a smaller program is solved before anyone could wish to stop it


class Entries(NamedTuple):
    """Some cells of a sparse matrix."""

    row: Ints
    column: Ints
    value: Floats

    @classmethod
    def join(cls, *parts: tuple[Ints, Ints, Floats | float]) -> "Entries":
        whole = [np.broadcast_arrays(*part) for part in parts]
        return cls(*map(np.concatenate, zip(*whole, strict=True)))


class Solution(NamedTuple):
    """The columns' values, and what one more unit of each row's limit would gain."""

    values: Floats
    duals: Floats
    pivots: int


class Program:
    """Maximise gain . x, for x >= 0 with A x <= limits. Each solve starts from the last."""

    def __init__(self, limits: Floats) -> None:
        self._highs = highspy.Highs()  # type: ignore[no-untyped-call]
        self._set(output_flag=False, threads=1, presolve="off")
        self._rows = len(limits)
        nothing = np.zeros(0, np.int32)
        floor = np.full(self._rows, -np.inf)
        self._highs.addRows(self._rows, floor, limits, 0, nothing, nothing, np.zeros(0))
        self._strategy = _DUAL

    def add_columns(self, gain: Floats, entries: Entries, most: float = np.inf) -> None:
        count, order = len(gain), entries.column.argsort(kind="stable")
        starts = entries.column[order].searchsorted(np.arange(count)).astype(np.int32)
        rows, values = entries.row[order].astype(np.int32), entries.value[order]
        least = np.zeros(count)
        self._highs.addCols(count, -gain, least, least + most, len(rows), starts, rows, values)

    def delete_columns(self, columns: Ints) -> None:
        self._highs.deleteCols(len(columns), columns.astype(np.int32))

    def solve(self, budget: Budget | None = None) -> Solution | None:
        """The optimum, or None if the budget ran out first."""
        self._set(simplex_strategy=self._strategy)
        self._strategy = _PRIMAL  # new columns leave the last answer feasible
        if not self._run(budget):
            return None
        solution = self._highs.getSolution()
        duals = _positive(np.negative(solution.row_dual))
        pivots = self._highs.getInfo().simplex_iteration_count
        return Solution(_positive(solution.col_value), duals, pivots)

    def solve_whole(self, budget: Budget, first: int = 0) -> tuple[Floats, float] | None:
        """In whole numbers from column `first` on: the optimum, and a proven limit on it."""
        columns = np.arange(first, self._highs.getNumCol(), dtype=np.int32)
        whole = np.full(len(columns), highspy.HighsVarType.kInteger.value, np.uint8)
        self._highs.changeColsIntegrality(len(columns), columns, whole)
        self._set(presolve="on", mip_rel_gap=0.0, mip_abs_gap=1e-8)
        self._set(mip_heuristic_run_feasibility_jump=False)  # it costs 10 ms a call
        if not self._run(budget):
            return None
        return _positive(self._highs.getSolution().col_value), -self._highs.getInfo().mip_dual_bound

    def _run(self, budget: Budget | None) -> bool:
        highs = self._highs
        # HiGHS counts its time limit from its first run.
        self._set(time_limit=highs.getRunTime() + (budget.left_s if budget else np.inf))
        if budget is None or highs.getNumNz() < _WATCHED_ENTRIES:
            highs.run()
        else:
            hooks = (highs.cbSimplexInterrupt, highs.cbMipInterrupt)
            for hook in hooks:
                hook.subscribe(lambda event: event.interrupt(budget.cancelled()))
            highs.run()
            for hook in hooks:
                hook.clear()  # type: ignore[no-untyped-call]
        return bool(highs.getModelStatus() == highspy.HighsModelStatus.kOptimal)

    def _set(self, **settings: bool | int | float | str) -> None:
        for name, value in settings.items():
            self._highs.setOptionValue(name, value)


def _positive(values: ArrayLike) -> Floats:
    return np.asarray(values, np.float64).clip(0)
