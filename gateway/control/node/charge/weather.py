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
_FIRST_S, _MEMORY_S = 2 * 86_400, 20 * 86_400  # the weight of a node's first guess, and of its past


class Spell(NamedTuple):
    """In units of a node's own daily swing: how far the weather has moved the field's voltages,
    and the spread of one node's about that."""

    shared: float = 0
    local: float = _LOCAL


class Weather:
    """Where nodes disagree, as some are indoors, it tells next to nothing."""

    def __init__(self) -> None:
        self._felt: dict[object, tuple[float, float]] = {}  # when and what, the oldest first
        self._spell: Spell | None = None
        self._reviewed_at = -math.inf

    def witness(self, who: object, felt: float, now: float) -> None:
        self._felt.pop(who, None)
        self._felt[who] = now, felt
        if len(self._felt) > _MOST:
            del self._felt[next(iter(self._felt))]

    def spell(self, now: float) -> Spell | None:
        """None with too few witnesses."""
        if now >= self._reviewed_at + _REVIEW_S:
            self._spell, self._reviewed_at = self._review(now), now
        return self._spell

    def _review(self, now: float) -> Spell | None:
        felt = [each for at, each in self._felt.values() if now - at <= _FRESH_S]
        if len(felt) < _FEWEST:
            return None
        shared = median(felt)
        spread = _MAD_TO_SPREAD * median(abs(each - shared) for each in felt)
        return Spell(
            min(max(shared, -_WILDEST), _WILDEST), min(math.hypot(spread, _UNSEEN), _LOCAL)
        )


class Exposure:
    """One node's part in the weather. It is told of a spell only as far as it has shown, while it
    rested, that it feels what the others do."""

    __slots__ = ("_apart", "_told", "_weather", "_weight_s")

    def __init__(self, weather: Weather) -> None:
        self._weather = weather
        self._apart, self._weight_s = _LOCAL**2, float(_FIRST_S)  # the mean square of its misses
        self._told: float | None = None

    def witness(self, felt: float, seconds: float, now: float) -> None:
        self._weather.witness(self, felt, now)
        if spell := self._weather.spell(now):
            seconds = min(seconds, _FRESH_S)
            self._weight_s = min(self._weight_s + seconds, _MEMORY_S)
            self._apart += seconds / self._weight_s * ((felt - spell.shared) ** 2 - self._apart)

    def since_last(self, now: float) -> tuple[float, Spell]:
        """What was shared when it last asked, and the spell now. News that begins or ends is no
        change in the weather."""
        spell, before = self._weather.spell(now), self._told
        local = max(spell.local, math.hypot(self._apart**0.5, _UNSEEN)) if spell else _LOCAL
        if not spell or local >= _LOCAL:
            self._told = None
            return 0, Spell()
        self._told = spell.shared
        return spell.shared if before is None else before, Spell(spell.shared, local)
