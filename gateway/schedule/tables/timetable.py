"""Covers in order with their hours, as arrays: what a search hands back, and what it costs."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gateway.model.coverage import Floats, Ints
from gateway.schedule.tables.covers import awake_in
from gateway.schedule.tables.options import Levels, Options
from gateway.schedule.tables.ragged import totals

_LP_DUTIES = 30_000  # covers times their nodes; the simplex method takes a second or more for more


class Duties(NamedTuple):
    """Who is awake in each cover, sorted by cover, and what that draws beyond sleep."""

    cover: Ints
    node: Ints
    extra_ma: Floats

    @classmethod
    def of(cls, levels: Levels, options: Options) -> "Duties":
        cover, node, level = awake_in(levels)
        return cls(cover, node, options.extra_ma.take(level * options.nodes + node))


@dataclass(frozen=True)
class Timetable:
    """A node pays for its sleep until its last duty. After that it may go flat."""

    options: Options
    levels: Levels
    hours: Floats

    @property
    def lifetime_h(self) -> float:
        return float(self.hours.sum())

    @cached_property
    def duties(self) -> Duties:
        return Duties.of(self.levels, self.options)

    @property
    def fits_an_lp(self) -> bool:
        return self.lifetime_h > 0 and len(self.duties.node) <= _LP_DUTIES

    def take(self, covers: Ints) -> "Timetable":
        return Timetable(self.options, self.levels[covers], self.hours[covers])

    def followed_by(self, other: "Timetable") -> "Timetable":
        levels = np.concatenate((self.levels, other.levels))
        return Timetable(self.options, levels, np.append(self.hours, other.hours))

    def lasting(self, hours: Floats) -> "Timetable":
        """The same covers, for other hours."""
        other = Timetable(self.options, self.levels, hours)
        vars(other)["duties"] = self.duties
        return other

    def last_duty(self) -> Ints:
        """For each node, the last cover with any hours that it is awake in, or -1."""
        cover, node, _ = self.duties
        last = np.full(self.options.nodes, -1)
        np.maximum.at(last, node, np.where(self.hours[cover] > 0, cover, -1))
        return last

    def spent_mah(self) -> Floats:
        """What each node needs, to the end of its last duty."""
        cover, node, extra_ma = self.duties
        spent = totals(node, extra_ma * self.hours[cover], self.options.nodes)
        if self.options.has_sleep_draw:
            spent += self.options.sleep_ma * np.append(self.hours.cumsum(), 0)[self.last_duty()]
        return spent

    def within(self, charge_mah: Floats) -> "Timetable":
        """Cut short the covers that would run a node past flat. Every plan passes through here.

        Each node's duties are cut by the share that it overspends, and a cover by the most of its
        nodes'. Where sleep is most of the draw, that can cut every cover to nothing. So all are cut
        by one share instead, if that leaves more.
        """
        cover, node, extra_ma = self.duties
        spent_mah = self.spent_mah()
        over_mah = spent_mah - charge_mah
        if over_mah.max() <= 0:
            return self
        awake_ma = extra_ma + self.options.sleep_ma[node]
        awake_mah = totals(node, awake_ma * self.hours[cover], self.options.nodes)
        cut = np.zeros(len(self.hours))
        np.maximum.at(cut, cover, (over_mah / np.maximum(awake_mah, 1e-300).clip(over_mah))[node])
        hours = self.hours * (1 - cut)
        evenly = self.hours * (charge_mah[over_mah > 0] / spent_mah[over_mah > 0]).min()
        return self.lasting(evenly if evenly.sum() > hours.sum() else hours)
