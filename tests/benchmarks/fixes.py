"""The position estimate alone: its error, how soon it follows a small move, and what it misses."""

import math
from random import Random
from statistics import fmean, median

from tests.control.test_position import estimates, is_within

NODES = range(100)


def fixes(seed, count, *, lasts=1, move=0):
    """With 1 m of noise on each axis that lasts for so many fixes. A move comes after 100."""
    rng, kept = Random(seed), 1 - 1 / lasts
    x, y = rng.gauss(0, 1), rng.gauss(0, 1)
    for k in range(count):
        x, y = (kept * each + rng.gauss(0, math.sqrt(1 - kept**2)) for each in (x, y))
        yield {"x": x + move * (k >= 100), "y": y}


def fixes_to_follow(seed, move):
    followed = [is_within(each, move) for each, _ in estimates(fixes(seed, 300, move=move))]
    return [*followed[100:], True].index(True) + 1


if __name__ == "__main__":
    for count in (7, 100):
        errors = [list(estimates(fixes(seed, count)))[-1][0].error_m for seed in NODES]
        print(f"after {count} fixes the error is {median(errors):.1f} times the noise")
    for move in (4, 2, 1):
        taken = [fixes_to_follow(seed, move) for seed in NODES]
        print(f"a move of {move} times the noise: {median(taken):g} fixes, at most {max(taken)}")
    for lasts in (10, 100):
        runs = (estimates(fixes(seed, 300, lasts=lasts)) for seed in NODES)
        outside = fmean(not is_within(each, 0) for run in runs for each, _ in run)
        print(f"an error that lasts {lasts} fixes is outside {outside:.0%} of the time")
