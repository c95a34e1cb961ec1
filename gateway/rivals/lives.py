"""Spending a budget on searches for one cover at a time, not knowing how many a life will need."""

import math
import time
from collections.abc import Callable

from gateway.rivals.field import Field, Floats, Levels, Life, lifetime_h

Search = Callable[[Field, Floats, int], Levels]
"""Finds a cover of low cost, in so many tries."""

# How much of what its poorest node can last a cover is run for. Using nodes up one by one is best
# where sleep draws much, and taking turns is best elsewhere, so a greedy life tries each.
_SHARES = (1.0, 0.3)
_GROWTH, _MOST_TRIES = 4, 1024  # each life has up to so many times the tries of the last


def longest_life(field: Field, search: Search) -> Life:
    """Plan whole lives, each with more tries for a cover than the last, up to `iterations`."""

    def live(tries: int, share: float) -> Life:
        def choose(left_mah: Floats, life: Life) -> tuple[float, Levels]:
            cost = field.costs(left_mah)
            return math.inf, search(field, cost, tries) if tries else field.cover(cost)

        return field.run_life(choose, share)

    instance, began = field.instance, time.monotonic()
    best, share = live(0, _SHARES[0]), _SHARES[0]
    if instance.left_s():
        began = time.monotonic()
        if lifetime_h(life := live(0, _SHARES[1])) > lifetime_h(best):
            best, share = life, _SHARES[1]
    tries, most = 0, _MOST_TRIES if instance.iterations is None else instance.iterations
    while True:
        affordable = 0.9 * instance.left_s() / (time.monotonic() - began + 1e-9) * max(tries, 1)
        more = int(min(_GROWTH * max(tries, 1), most, affordable))
        if more <= tries:
            return best
        tries, began = more, time.monotonic()
        best = max(best, live(tries, share), key=lifetime_h)
