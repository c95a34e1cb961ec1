"""Finding covers that would lengthen a plan: GA-TS, on weights of price times draw."""

import numpy as np
from numpy.random import Generator

from gateway.model.coverage import Floats
from gateway.model.settings import PaperSettings
from gateway.schedule.covers import complete
from gateway.schedule.genetic import decode, evolve
from gateway.schedule.interface import Budget
from gateway.schedule.options import Bools, Levels, Options
from gateway.schedule.weights import Weights

GA_TS = PaperSettings(
    population=48, crossover=0.5, mutation=0.02, tabu=1, tabu_steps=30, tabu_tenure=5, generations=1
)
_BARRED = 1e6
_NOISE = 0.5


def breed(
    options: Options,
    parents: Levels,
    prices: Floats,
    settings: PaperSettings,
    rng: Generator,
    budget: Budget,
    usable: Bools | None = None,
) -> Levels:
    """One generation. Each parent first loses a random share of its nodes and is made whole again
    at these prices, so the population runs from the plan's own covers to wholly new ones."""
    weight = prices[options.node] * options.draw_ma
    picks = options.picks(parents[rng.integers(len(parents), size=settings.population)])
    kept = rng.random(len(picks.cover)) < rng.uniform(-0.25, 1.25, picks.size)[picks.cover]
    if usable is not None:
        weight = np.where(usable[options.node], weight, _BARRED * weight.max())
        kept &= usable[options.node[picks.option]]
    weights = Weights(options, weight)
    start = complete(picks.only(kept), weights, rng, _NOISE)
    *_, last = evolve(start, weights, settings, rng, budget)
    return options.levels(decode(last.genes, options))
