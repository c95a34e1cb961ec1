"""The master LP for a date: it holds covers of both rungs, and has one more row for the date."""

import numpy as np

from gateway.model.coverage import Floats, Ints
from gateway.schedule.lp.highs import Entries
from gateway.schedule.lp.master import MasterLP
from gateway.schedule.needs.aim import VITAL_OVER_TOP, Aim
from gateway.schedule.tables.covers import Covers
from gateway.schedule.tables.options import Levels, Options
from gateway.schedule.tables.ragged import Bools

_DATE_OVER_TOP = 1000  # an hour nearer to a date within reach is worth so many on the top rung


class DateLP(MasterLP):
    """First make all covers' hours together reach what is due, or come as near as they can. Then
    maximise the aim's worth. The top rung's covers are those that meet every need of `options`.

    Where sleep draws charge, the top rung has the stages up to `last_top`, and the bottom rung
    those after it.
    """

    def __init__(
        self,
        options: Options,
        charge_mah: Floats,
        aim: Aim,
        retires: Ints | None = None,
        last_top: int = 0,
    ) -> None:
        super().__init__(options, charge_mah, aim.wish_h, retires, more_rows=1)
        self._last_top, self._date_row = last_top, options.nodes + self._stages
        # Columns for the hours that are due and for those after, which the covers' must pay for.
        entries = Entries(np.array([self._date_row]), np.array([0]), np.ones(1))
        due = aim.due_h / aim.wish_h
        for gain, share in ((_DATE_OVER_TOP, due), (VITAL_OVER_TOP, 1 - due)):
            self._program.add_columns(np.array([gain], float), entries, most=share)
            self._first_cover += 1

    def on_top(self, levels: Levels) -> Bools:
        return Covers.of(self.options, levels).are_whole if len(levels) else np.zeros(0, bool)

    def cost(self, levels: Levels) -> Floats:
        """As a share of what an hour of the cover gains: on the top rung, and towards the date."""
        worth = self.on_top(levels) + self._duals[self._date_row]
        return np.asarray(super().cost(levels) / worth.clip(1e-12))

    def stages(self, levels: Levels) -> Ints:
        """Without sleep the stage only orders the covers: 0 for the top rung, 1 for the bottom."""
        stages, last = super().stages(levels), self._last_top
        if not self._stages:
            return np.asarray(~self.on_top(levels), np.intp)
        low = np.where(stages > last, stages, -1)
        return np.where(self.on_top(levels), stages.clip(max=last), low)

    def _columns(self, levels: Levels) -> tuple[Floats, Entries]:
        entries, every = super()._columns(levels)[1], np.arange(len(levels))
        towards_date = (np.array(self._date_row), every, -1.0)
        return self.on_top(levels).astype(float), Entries.join(entries, towards_date)
