"""Telling a node's noise from its strays, and both from its moves."""

from collections import deque

from gateway.control.node.position.scatter import Point, Scatter

_AGREEING = 3  # far fixes in a row that make a move
_SETTLED = 7  # noisy fixes, after which the radius is about three times the noise
_WIDEST_NOISE_M = 20  # a wider scatter that ends in a steady fix was strays, not a receiver's noise
_RECENT = 12  # fixes kept, so that strays can be picked out of the first ones


class StrayRecord:
    """Whether a field's far fixes have lately been strays more often than moves."""

    def __init__(self) -> None:
        self._balance = 0

    @property
    def are_common(self) -> bool:
        return self._balance > 0

    def note(self, *, stray: bool) -> None:
        self._balance = min(max(self._balance + (1 if stray else -1), -1), 3)


class Place:
    """`scatter` has the fixes of where the node is believed to be, and `far` those since that do
    not fit. `stated_m` is the error that the node or the site has declared."""

    def __init__(self, scatter: Scatter, strays: StrayRecord, *, learning: bool) -> None:
        self.scatter, self._strays = scatter, strays
        self.far: list[Point] = []
        self._recent = deque([scatter.mean], _RECENT)
        self._learning = learning  # the noise is still worked out afresh from the recent fixes
        self._added = 0

    @property
    def is_new(self) -> bool:
        """Whether it has one fix, and no word yet on whether the next will be the same."""
        return self._learning and len(self._recent) == 1

    @property
    def is_settled(self) -> bool:
        return not self._learning or len(self._recent) >= _SETTLED

    @property
    def is_well_known(self) -> bool:
        """Whether the mean is of many fixes, so that a move cannot be hiding among them."""
        return self.scatter.fixes > 2 * _RECENT

    @property
    def is_exact(self) -> bool:
        return not (self.scatter.variance or self._learning or self.far)

    def take(self, point: Point, stated_m: float) -> bool:
        """A new fix. True if the node has moved."""
        # Once learning is over, a stray that is let in stays in. So the vast margin of a place that
        # was saved with few fixes must not let one in.
        as_if_of = 0 if self._learning else _SETTLED
        if not (self.is_new or self.scatter.fits(point, stated_m, as_if_of)):
            self.far.append(point)
            return len(self.far) >= _AGREEING and self._move(stated_m)
        if self.far:
            self.far.clear()
            self._strays.note(stray=True)
        if self.scatter.is_exactly(point):
            return False
        if not self.scatter.variance:
            self._start_from([self.scatter.mean])
        self._recent.append(point)
        if self._learning:
            self.scatter = Scatter.without_strays(self._recent, stated_m)
            self._learning = len(self._recent) < _RECENT
            return False
        return self._add(point, stated_m)

    def take_repeat(self, point: Point, stated_m: float) -> bool:
        """The same fix has come for so long that it is no noise. True if the node has moved."""
        scatter, moved = self.scatter, bool(self.far)
        is_noisy = 0 < scatter.variance < _WIDEST_NOISE_M**2 and scatter.measured_from >= _SETTLED
        if is_noisy and not (self._learning or scatter.is_a_track):
            # A noisy receiver that repeats itself has lost its fix. The mean is still the better.
            return moved and self._move(stated_m)
        if moved:
            self._strays.note(stray=False)
        self._start_from([point])
        self._learning = False
        return moved

    def far_fixes_agree(self, stated_m: float) -> bool:
        if len(self.far) < 2:
            return False
        there = self.scatter.moved_to(self.far[-2:-1])
        return not there.variance or there.fits(self.far[-1], stated_m)

    def _add(self, point: Point, stated_m: float) -> bool:
        scatter, recent = self.scatter, self._recent
        if scatter.add(point, stated_m):
            self.scatter = scatter.moved_to([point])
            return True
        self._added += 1
        is_due = self._added % _RECENT == 0 and len(recent) == _RECENT
        if is_due and scatter.is_far_rougher_than(recent):
            self.scatter = Scatter.of(recent)
        return False

    def _move(self, stated_m: float) -> bool:
        """To the far fixes. If they agree as well as the old ones did, the noise is known."""
        far, there = self.far, self.scatter.moved_to(self.far)
        self._start_from(far)
        if there.variance and all(there.fits(point, stated_m) for point in far):
            self.scatter, self._learning = there, False
        self._strays.note(stray=False)
        return True

    def _start_from(self, points: list[Point]) -> None:
        self.scatter, self._learning, self.far = Scatter.of(points), True, []
        self._recent = deque(points, _RECENT)
