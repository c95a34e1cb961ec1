"""The little of HiGHS that the schedulers need. Nothing else in this package imports it."""

from typing import NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike

from gateway.model.coverage import Floats, Ints
from gateway.schedule.interface import Budget, never

_PRIMAL, _DUAL = 4, 1  # values of HiGHS's `simplex_strategy`
_WATCHED_ENTRIES = 5000  # a smaller program is solved before anyone could wish to stop it
_PRESOLVED_ENTRIES = 20_000
_SOLVED = highspy.HighsModelStatus.kOptimal
_STOPPED = (highspy.HighsModelStatus.kTimeLimit, highspy.HighsModelStatus.kInterrupt)
# HiGHS refuses a count of threads other than that of the first solve in this process, which may
# have been another library's; 0 takes it as it is. Any other failure is one of arithmetic.
_SECOND_TRIES: tuple[dict[str, int | str], ...] = (
    {"threads": 0},
    {"presolve": "on", "simplex_strategy": _DUAL},
)


class SolverError(RuntimeError):
    """Not a lack of time."""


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

    @property
    def columns(self) -> int:
        return int(self._highs.getNumCol())

    def add_columns(self, gain: Floats, entries: Entries, most: float = np.inf) -> None:
        count, order = len(gain), entries.column.argsort(kind="stable")
        starts = entries.column[order].searchsorted(np.arange(count)).astype(np.int32)
        rows, values = entries.row[order].astype(np.int32), entries.value[order]
        least = np.zeros(count)
        self._highs.addCols(count, -gain, least, least + most, len(rows), starts, rows, values)

    def delete_columns(self, columns: Ints) -> None:
        self._highs.deleteCols(len(columns), columns.astype(np.int32))

    def fix_columns(self, columns: Ints, value: float) -> None:
        values = np.full(len(columns), value, float)
        self._highs.changeColsBounds(len(columns), columns.astype(np.int32), values, values)
        self._strategy = _DUAL  # new bounds leave the last duals feasible

    def solve(self, budget: Budget | None = None) -> Solution | None:
        """The optimum, or None if the budget ran out first."""
        self._set(simplex_strategy=self._strategy)
        self._strategy = _PRIMAL  # new columns leave the last answer feasible
        # HiGHS counts an LP's time limit over all its runs so far.
        if not self._run(budget, self._highs.getRunTime()):
            return None
        solution = self._highs.getSolution()
        duals = _positive(np.negative(solution.row_dual))
        pivots = self._highs.getInfo().simplex_iteration_count
        return Solution(_positive(solution.col_value), duals, pivots)

    def solve_whole(
        self, budget: Budget, first: int = 0, *, presolve: bool = True
    ) -> tuple[Floats, float] | None:
        """Solve with the columns from `first` on in whole numbers.

        Returns the best values found in time and a proven limit on the gain, or None if none were
        found.
        """
        highs = self._highs
        columns = np.arange(first, highs.getNumCol(), dtype=np.int32)
        whole = np.full(len(columns), highspy.HighsVarType.kInteger.value, np.uint8)
        highs.changeColsIntegrality(len(columns), columns, whole)
        # Presolve does not look at the clock, and takes minutes over many rows that are much alike.
        presolve &= highs.getNumNz() <= _PRESOLVED_ENTRIES
        self._set(presolve="on" if presolve else "off", mip_rel_gap=0.0, mip_abs_gap=1e-8)
        self._set(mip_heuristic_run_feasibility_jump=False)  # it costs 10 ms a call
        self._run(budget, clock_s=0)  # a MIP's time limit counts from this run
        if highs.getInfo().primal_solution_status != highspy.SolutionStatus.kSolutionStatusFeasible:
            return None
        return _positive(highs.getSolution().col_value), -highs.getInfo().mip_dual_bound

    def _run(self, budget: Budget | None, clock_s: float) -> bool:
        """False if the budget ran out first. Raises SolverError if no way of solving it works."""
        highs = self._highs
        self._set(time_limit=clock_s + (budget.left_s if budget else np.inf))
        hooks = (highs.cbSimplexInterrupt, highs.cbMipInterrupt)
        for second_try in (*_SECOND_TRIES, None):
            # Ctrl-C within a callback would crash HiGHS, so there is none unless it is needed.
            if budget and budget.cancelled is not never and highs.getNumNz() >= _WATCHED_ENTRIES:
                for hook in hooks:
                    hook.subscribe(lambda event: event.interrupt(budget.cancelled()))
            highs.run()
            for hook in hooks:
                hook.clear()  # type: ignore[no-untyped-call]
            if (status := highs.getModelStatus()) in (_SOLVED, *_STOPPED):
                return bool(status == _SOLVED)
            if second_try:
                highs.clearSolver()
                self._set(**second_try)
        raise SolverError(f"HiGHS ended with: {highs.modelStatusToString(status)}")

    def _set(self, **settings: bool | int | float | str) -> None:
        for name, value in settings.items():
            self._highs.setOptionValue(name, value)


def _positive(values: ArrayLike) -> Floats:
    return np.asarray(values, np.float64).clip(0)
