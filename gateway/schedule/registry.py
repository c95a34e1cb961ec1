"""The schedulers, by name."""

import numpy as np

from gateway.model.settings import ScheduleSettings
from gateway.schedule.greedy import Greedy
from gateway.schedule.interface import Scheduler

SCHEDULERS = ("greedy",)


def make_scheduler(settings: ScheduleSettings, seed: int) -> Scheduler:
    """The scheduler that the settings name."""
    return Greedy(np.random.default_rng(seed))
