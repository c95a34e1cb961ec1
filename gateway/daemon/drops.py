"""What the daemon gives up before the controller sees it, or after."""

from collections import Counter


class Drops:
    def __init__(self) -> None:
        self._totals: Counter[str] = Counter()

    def totals(self) -> Counter[str]:
        """By cause, since the start."""
        return self._totals.copy()

    def count(self, cause: str) -> None:
        self._totals[cause] += 1
