"""Worths for each stage of a life, which prove a bound that counts sleep.

They are found by a game. Each node mixes a few shifts, and now and then swaps its least used for a
better one. Nodes move to the shifts that earn most, and worth moves to the targets and stages that
get least. The proof then allows each node any shift at all.
"""

import numpy as np

from gateway.model.coverage import Floats, Ints
from gateway.schedule.bounds.shifts import Knapsacks, earnings
from gateway.schedule.interface import Budget
from gateway.schedule.tables.options import Options
from gateway.schedule.tables.ragged import totals

# More stages are tighter, as a node sleeps free of charge within its last. The work of a round is
# stages times (pairs + options), and is kept near `_CELLS`.
_FEWEST_STAGES, _MOST_STAGES, _CELLS = 6, 16, 200_000
_ROUNDS, _ROUNDS_A_SWAP = 400, 5
_SHIFTS = 10  # for each node
# Larger steps settle sooner, but past these the worths swing and prove far less.
_NODES_STEP, _WORTH_STEP, _LIFE_STEP = 4.0, 0.06, 0.02
_LEAST_SHARE, _NEW_SHARE, _LEAST_WORTH = 1e-5, 0.02, 1e-6
_MEAN_GAIN = 0.04  # the proof is from a running mean, as the game circles round its answer
_GOLDEN = (5**0.5 - 1) / 2  # its multiples, modulo 1, spread evenly over the stages


def stage_worths(
    options: Options, charge_mah: Floats, worth: Floats, life_h: float, budget: Budget
) -> tuple[Floats, float]:
    """From a first guess at the worths and the life, the worths by stage, and a better guess."""
    size = len(options.pair_target) + options.draw_ma.size
    stages = min(max(_CELLS // size, _FEWEST_STAGES), _MOST_STAGES)
    game = _StageGame(options, charge_mah, np.tile(worth, (stages, 1)), life_h)
    for k in range(_ROUNDS):
        if budget.over():
            break
        game.play(swap=k % _ROUNDS_A_SWAP == 0)
    return game.mean_worth, game.life_h


class _StageGame:
    """Both sides take the same optimistic steps as in `game.Game`, while `life_h` moves towards the
    life that the nodes' earnings would pay for.

    `_shifts` is by shift, stage, level and node: `skln` in the einsums. `_share`, `_last` (its last
    stage) and `_made_for_h` (the life that it spends the charge over) are by shift and node.
    """

    def __init__(self, options: Options, charge_mah: Floats, worth: Floats, life_h: float) -> None:
        self._options, self._charge_mah, self.life_h = options, charge_mah, life_h
        self._stages = stages = len(worth)
        stage = np.arange(stages)[:, None]
        self._pair_option = (stage * options.draw_ma.size + options.pair_option).ravel()
        self._pair_target = (stage * options.targets + options.pair_target).ravel()
        # Later coverage is dearer, as it has been waited for.
        asleep = min(np.median(options.sleep_ma * life_h / charge_mah.clip(1e-300)), 1)
        self._worth: Floats = worth / worth.max() * np.exp(asleep * (stage / stages - 1))
        self.mean_worth = self._worth / self._worth.sum()
        self._last: Ints = (
            np.linspace(stages - 1, 0, _SHIFTS).astype(np.intp)[:, None].repeat(options.nodes, 1)
        )
        self._shifts = np.zeros((_SHIFTS, stages, *options.draw_ma.shape), np.float32)
        self._made_for_h = np.full(self._last.shape, life_h)
        knapsacks = Knapsacks(options, charge_mah, life_h, earnings(self._worth, self._options))
        for k, last in enumerate(self._last):
            self._shifts[k, : last.max() + 1] = knapsacks.best_shifts(last)
        self._share: Floats = np.full(self._last.shape, 1 / _SHIFTS)
        self._last_payoffs: tuple[Floats, Floats] | None = None
        self._swaps = 0

    def play(self, *, swap: bool) -> None:
        options, earned = self._options, earnings(self._worth, self._options)
        pay = np.einsum("skln,kln->sn", self._shifts, earned.astype(np.float32))
        # A shift that was made for a shorter life can be afforded for only a part of this one.
        pay = pay * (self._made_for_h / self.life_h).clip(max=1)
        if swap:
            self._swap(earned, pay)
        best = pay.max(axis=0)
        paid_for = best.sum() / (self._worth @ options.need).sum()
        pay /= best + 1e-300
        self._share *= np.exp(
            _NODES_STEP * (2 * pay - self._last_payoffs[0] if self._last_payoffs else pay)
        )
        self._share /= self._share.sum(axis=0)
        self._share += _LEAST_SHARE

        # The opponent's move, from the share of each need that the nodes now meet in each stage.
        taken = self._share * (self._made_for_h / self.life_h).clip(max=1)
        at_least = np.einsum("skln,sn->kln", self._shifts, taken.astype(np.float32))
        for level in range(options.width - 2, 0, -1):
            at_least[:, level] += at_least[:, level + 1]
        given = totals(self._pair_target, at_least.take(self._pair_option), self._worth.size)
        given = np.log((given.reshape(self._worth.shape) / options.need).clip(0.1))
        self._worth *= np.exp(
            _WORTH_STEP * (self._last_payoffs[1] - 2 * given if self._last_payoffs else -given)
        )
        self._worth = np.maximum(self._worth / self._worth.max(), _LEAST_WORTH)
        self.mean_worth += _MEAN_GAIN * (self._worth / self._worth.sum() - self.mean_worth)
        self.life_h *= float(np.clip(paid_for, 0.5, 2)) ** _LIFE_STEP
        self._last_payoffs = pay, given

    def _swap(self, earned: Floats, pay: Floats) -> None:
        """Give each node a new shift in place of its least used, if that pays more than any it has.

        The new one ends in the same stage as the node's best, or, every other time, in some other.
        """
        options, every = self._options, np.arange(self._options.nodes)
        self._swaps += 1
        last = self._last[pay.argmax(axis=0), every]
        if self._swaps % 2:
            last = ((self._swaps + every) * _GOLDEN % 1 * self._stages).astype(np.intp)
        shifts = Knapsacks(options, self._charge_mah, self.life_h, earned).best_shifts(last)
        new_pay = np.einsum("kln,kln->n", shifts, earned[: len(shifts)])
        node = np.flatnonzero(new_pay > 1.001 * pay.max(axis=0))
        old = self._share[:, node].argmin(axis=0)
        self._shifts[old, :, :, node] = 0
        self._shifts[old, : len(shifts), :, node] = shifts[:, :, node].transpose(2, 0, 1)
        self._last[old, node], self._made_for_h[old, node] = last[node], self.life_h
        self._share[old, node], pay[old, node] = _NEW_SHARE, new_pay[node]
        if self._last_payoffs:
            self._last_payoffs[0][old, node] = 1
