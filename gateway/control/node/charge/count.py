"""Counting charge: the part of the estimate that needs no readings."""

LEAST_DRAIN, MOST_DRAIN = 0.05, 20.0  # past these a reading is likelier wrong than the table
DRAIN_SPREAD = 0.35  # how far a node's true draw is expected to be from its table's


class Count:
    """The figures that readings correct. `counted_mah` sums all that `spend` was given."""

    __slots__ = ("counted_mah", "doubt_mah", "drain", "mah")

    def __init__(self, mah: float, drain: float) -> None:
        self.mah, self.drain = mah, bounded_drain(drain)
        self.counted_mah = self.doubt_mah = 0.0

    def correct(self, mah: float, doubt_mah: float) -> None:
        self.mah, self.doubt_mah = mah, doubt_mah

    def learn(self, drain: float) -> None:
        self.drain = bounded_drain(drain)

    def spend(self, table_mah: float) -> None:
        """Count what the hardware table says that the node has drawn since the last call."""
        self.counted_mah += table_mah
        left_mah = self.mah - table_mah * self.drain
        self.mah = left_mah if left_mah > 0.0 else 0.0


def bounded_drain(drain: float) -> float:
    return min(max(drain, LEAST_DRAIN), MOST_DRAIN)


def longer_run(run: int, *, is_low: bool) -> int:
    """Odd readings in a row, after one more. A run of low ones is negative."""
    return min(run, 0) - 1 if is_low else max(run, 0) + 1
