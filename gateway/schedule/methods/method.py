"""What a method of search is given, and what it answers."""

from typing import NamedTuple, Protocol

from gateway.model.coverage import Floats
from gateway.schedule.bounds.proofs import Proofs
from gateway.schedule.interface import Budget
from gateway.schedule.tables.options import Levels, Options
from gateway.schedule.tables.timetable import Timetable


class Task(NamedTuple):
    """`running` is the cover in force, as one row. `standing` is the rest of the last plan, if
    there is one. A cover under `shortest_h` is not worth its handover."""

    options: Options
    charge_mah: Floats
    proofs: Proofs
    running: Levels
    standing: Timetable | None
    shortest_h: float


class Result(NamedTuple):
    """`prices` are in hours per mAh, from a method that has them. A method that can go on from
    where it stopped says when the clock left it `unfinished`."""

    timetable: Timetable
    prices: Floats | None = None
    unfinished: bool = False


class Method(Protocol):
    def search(self, task: Task, budget: Budget) -> Result:
        """Plan a whole life, with at least one cover. Where sleep is free, in any order."""
        ...
