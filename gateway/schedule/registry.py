"""The schedulers, by name. Importing this loads neither HiGHS nor any search."""

import numpy as np

from gateway.model.settings import ScheduleSettings
from gateway.schedule.bound import HAVE_HIGHS, bound_h
from gateway.schedule.holds import AroundHolds
from gateway.schedule.interface import Scheduler
from gateway.schedule.rounds import Method, Rounds

__all__ = ["SCHEDULERS", "bound_h", "fallback_warning", "make_scheduler"]

SCHEDULERS = ("ga-ts", "paper", "greedy", "automata", "neda", "exact")
_NEED_HIGHS = ("ga-ts", "neda", "exact")


def fallback_warning(settings: ScheduleSettings) -> str | None:
    """What to tell a person whose scheduler cannot run here, so that `paper` stands in."""
    if HAVE_HIGHS or settings.scheduler not in _NEED_HIGHS:
        return None
    return (
        f"`{settings.scheduler}` needs the highspy package, which is not installed (it has no "
        "32-bit ARM wheel); using `paper`, whose plans are shorter, and a looser bound"
    )


def make_scheduler(settings: ScheduleSettings, seed: int) -> Scheduler:
    """The scheduler that the settings name."""
    name = "paper" if fallback_warning(settings) else settings.scheduler
    rng = np.random.default_rng(seed)
    return AroundHolds(lambda: Rounds(_method(name, settings, rng)))


def _method(name: str, settings: ScheduleSettings, rng: "np.random.Generator") -> Method:
    match name:
        case "ga-ts":
            from gateway.schedule.priced import Priced

            return Priced(rng)
        case "paper":
            from gateway.schedule.paper import Paper

            return Paper(settings.paper, rng)
        case "greedy":
            from gateway.schedule.greedy import Greedy

            return Greedy(rng)
        case "automata":
            from gateway.schedule.automata import Automata

            return Automata(rng)
        case "neda":
            from gateway.schedule.neda import Neda

            return Neda(rng)
        case "exact":
            from gateway.schedule.exact import Exact

            return Exact(rng)
    raise ValueError(f"no scheduler is named {name!r}; use one of {', '.join(SCHEDULERS)}")
