"""The weather that a field's batteries share, as its resting nodes feel it.

A warm or cold spell moves a voltage as charge would. A node that senses cannot tell the two apart,
as its draw is in doubt too. One that rests can, as it spends next to nothing.
"""

import math
from statistics import median
from typing import NamedTuple

DAY_S = 86_400

# Witnesses. The median of fewer is too easily one node's whim, and more would only cost time.
_FEWEST, _MOST = 6, 64
_FRESH_S = 6 * 3600  # how long a witness's word counts: a few of its samples
_REVIEW_S = 1800  # how long one median serves the whole field
_MAD_TO_SPREAD = 1.48  # a normal spread over its median absolute deviation

# Spreads of the weather, in units of a node's daily swing.
UNSHARED = 0.6  # for a node that is told nothing
_UNSEEN = 0.25  # what all the witnesses may have missed alike
_WILDEST = 2 * UNSHARED  # no witnesses are believed beyond this

# A node is at first taken not to share the weather. That guess weighs as two days of its rest do.
_FIRST_S, _MEMORY_S = 2 * DAY_S, 20 * DAY_S


class Spell(NamedTuple):
    """In units of a node's own daily swing: how far the weather has moved the field's voltages,
    and the spread of one node's about that."""

    shared: float = 0
    local: float = UNSHARED


class Weather:
    """What the latest witnesses agree on. Where they disagree, it tells next to nothing."""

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
            min(max(shared, -_WILDEST), _WILDEST), min(math.hypot(spread, _UNSEEN), UNSHARED)
        )


class Exposure:
    """One node's part in the weather. It is told of a spell only as far as it has shown, while it
    rested, that it feels what the others do."""

    __slots__ = ("_apart", "_told", "_weather", "_weight_s")

    def __init__(self, weather: Weather) -> None:
        self._weather = weather
        self._apart, self._weight_s = UNSHARED**2, float(_FIRST_S)  # the mean square of its misses
        self._told: float | None = None

    def witness(self, felt: float, seconds: float, now: float) -> None:
        """Tell the field what it has felt over so many seconds, and note how far that is out."""
        self._weather.witness(self, felt, now)
        if spell := self._weather.spell(now):
            seconds = min(seconds, _FRESH_S)
            self._weight_s = min(self._weight_s + seconds, _MEMORY_S)
            self._apart += seconds / self._weight_s * ((felt - spell.shared) ** 2 - self._apart)

    def since_last(self, now: float) -> tuple[float, Spell]:
        """What was shared when it last asked, and the spell now. News that begins or ends is no
        change in the weather."""
        spell, before = self._weather.spell(now), self._told
        local = max(spell.local, math.hypot(self._apart**0.5, _UNSEEN)) if spell else UNSHARED
        if not spell or local >= UNSHARED:
            self._told = None
            return 0, Spell()
        self._told = spell.shared
        return spell.shared if before is None else before, Spell(spell.shared, local)
