"""The schedulers, by name. Importing this loads neither HiGHS nor any search."""

import dataclasses
from typing import TYPE_CHECKING

import numpy as np

from gateway.model.settings import ScheduleSettings
from gateway.schedule.bounds.relaxation import HAVE_HIGHS
from gateway.schedule.interface import Scheduler
from gateway.schedule.methods.method import Method
from gateway.schedule.own.names import is_own

if TYPE_CHECKING:
    from gateway.schedule.own.instance import Function
    from gateway.schedule.own.supervisor import Supervisor

# These are in `gateway.rivals`, and use only the interface that a researcher's scheduler has.
_IN_RIVALS = ("lp-rounding", "memetic", "cuckoo")
SCHEDULERS = ("ga-ts", "paper", "greedy", "greedy-lp", "automata", "neda", "exact", *_IN_RIVALS)
_NEED_HIGHS = ("ga-ts", "greedy-lp", "neda", "exact", "lp-rounding")


def fallback_warning(settings: ScheduleSettings) -> str | None:
    """What to tell a person whose scheduler cannot run here, so that `paper` stands in."""
    if HAVE_HIGHS or settings.scheduler not in _NEED_HIGHS:
        return None
    return (
        f"`{settings.scheduler}` needs the highspy package, which is not installed (it has no "
        "32-bit ARM wheel); using `paper`, whose plans are shorter, and a looser bound"
    )


def make_scheduler(settings: ScheduleSettings, seed: int) -> Scheduler:
    """The scheduler that the settings name. The name of a researcher's own must come from
    `own.names.resolved`."""
    if is_own(settings.scheduler):
        return supervised(settings.scheduler, settings, seed)
    from gateway.schedule.needs.planner import Planner
    from gateway.schedule.replanning import Replanner

    name = "paper" if fallback_warning(settings) else settings.scheduler
    rng = np.random.default_rng(seed)
    return Planner(
        lambda: Replanner(_method(name, settings, rng), rng), rng if name == "ga-ts" else None
    )


def supervised(own: "str | Function", settings: ScheduleSettings, seed: int) -> "Supervisor":
    """A researcher's scheduler, in a process of its own, with the default standing by."""
    from gateway.schedule.own.supervisor import Supervisor

    name = ScheduleSettings.scheduler if HAVE_HIGHS else "paper"
    default, rng = dataclasses.replace(settings, scheduler=name), np.random.default_rng(seed)
    return Supervisor(own, lambda: make_scheduler(default, seed), name, settings.budget_s, rng)


def _method(name: str, settings: ScheduleSettings, rng: "np.random.Generator") -> Method:
    match name:
        case "ga-ts":
            from gateway.schedule.methods.ga_ts import GaTs

            return GaTs(rng)
        case "paper":
            from gateway.schedule.methods.paper import Paper

            return Paper(settings.paper, rng)
        case "greedy":
            from gateway.schedule.methods.greedy import Greedy

            return Greedy(rng)
        case "greedy-lp":
            from gateway.schedule.methods.greedy_lp import GreedyLP

            return GreedyLP(rng)
        case "automata":
            from gateway.schedule.methods.automata import Automata

            return Automata(rng)
        case "neda":
            from gateway.schedule.methods.neda import Neda

            return Neda(rng)
        case "exact":
            from gateway.schedule.methods.exact import Exact

            return Exact(rng)
        case _ if name in _IN_RIVALS:
            from gateway.schedule.own.method import FunctionMethod, packaged

            return FunctionMethod(packaged(name.replace("-", "_")), rng)
    raise ValueError(f"no scheduler is named {name!r}; use one of {', '.join(SCHEDULERS)}")
