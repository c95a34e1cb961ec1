"""The master LP for a date: covers of two rungs, and one row more."""

import numpy as np

from gateway.model.coverage import Floats, Ints
from gateway.schedule.lp.highs import Entries
from gateway.schedule.lp.master import MasterLP
from gateway.schedule.tables.covers import Covers
from gateway.schedule.tables.options import Levels, Options
from gateway.schedule.tables.ragged import Bools

_DATE_OVER_TOP = 1000  # an hour nearer to the date is worth so many on the top rung


class DateLP(MasterLP):
    """Maximise the hours of the covers that meet every need of `options`, with all covers' hours
    together reaching `date_h`, or coming as near as they can.

    With sleep, the top rung has the stages up to `last_top`, and the bottom rung the others.
    """

    def __init__(
        self,
        options: Options,
        charge_mah: Floats,
        date_h: float,
        retires: Ints | None = None,
        last_top: int = 0,
    ) -> None:
        super().__init__(options, charge_mah, date_h, retires, more_rows=1)
        self._last_top, self._date_row = last_top, options.nodes + self._stages
        entries = Entries(np.array([self._date_row]), np.array([0]), np.ones(1))
        self._program.add_columns(np.array([_DATE_OVER_TOP], float), entries, most=1)
        self._first_cover += 1

    def on_top(self, levels: Levels) -> Bools:
        return Covers.of(self.options, levels).are_whole if len(levels) else np.zeros(0, bool)

    def cost(self, levels: Levels) -> Floats:
        worth = self.on_top(levels) + self._duals[self._date_row]
        return np.asarray(super().cost(levels) / worth.clip(1e-12))

    def stages(self, levels: Levels) -> Ints:
        stages, last = super().stages(levels), self._last_top
        if not self._stages:
            return np.asarray(~self.on_top(levels), np.intp)
        low = np.where(stages > last, stages, -1)
        return np.where(self.on_top(levels), stages.clip(max=last), low)

    def _columns(self, levels: Levels) -> tuple[Floats, Entries]:
        entries, every = super()._columns(levels)[1], np.arange(len(levels))
        towards_date = (np.array(self._date_row), every, -1.0)
        return self.on_top(levels).astype(float), Entries.join(entries, towards_date)
