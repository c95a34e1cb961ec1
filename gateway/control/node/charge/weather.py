"""The weather that a field's batteries share, as its resting nodes feel it.

A warm or cold spell moves a voltage as charge would. A node that senses cannot tell the two apart,
as its draw is in doubt too. One that rests can, as it spends next to nothing.
"""

import math
from statistics import median
from typing import NamedTuple

_FEWEST, _MOST = 6, 64  # witnesses
_FRESH_S, _REVIEW_S = 6 * 3600, 1800
_MAD_TO_SPREAD = 1.48
_UNSEEN = 0.25  # what all the witnesses may have missed alike
_LOCAL = 0.6  # for a node on its own
_WILDEST = 2 * _LOCAL


class Spell(NamedTuple):
    """In units of a node's own daily swing: how far the weather has moved the field's voltages,
    and the spread of one node's about that."""

    shared: float = 0
    local: float = _LOCAL


class Weather:
    """Where nodes disagree, as some are indoors, it tells next to nothing."""

    def __init__(self) -> None:
        self._felt: dict[object, tuple[float, float]] = {}  # when and what, the oldest first
        self._spell, self._reviewed_at = Spell(), -math.inf

    def witness(self, who: object, felt: float, now: float) -> None:
        self._felt.pop(who, None)
        self._felt[who] = now, felt
        if len(self._felt) > _MOST:
            del self._felt[next(iter(self._felt))]

    def spell(self, now: float) -> Spell:
        if now >= self._reviewed_at + _REVIEW_S:
            self._spell, self._reviewed_at = self._review(now), now
        return self._spell

    def _review(self, now: float) -> Spell:
        felt = [each for at, each in self._felt.values() if now - at <= _FRESH_S]
        if len(felt) < _FEWEST:
            return Spell()
        shared = median(felt)
        spread = _MAD_TO_SPREAD * median(abs(each - shared) for each in felt)
        return Spell(
            min(max(shared, -_WILDEST), _WILDEST), min(math.hypot(spread, _UNSEEN), _LOCAL)
        )
