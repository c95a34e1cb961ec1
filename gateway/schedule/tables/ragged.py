"""Rows of unequal length, kept end to end in one flat array."""

import numpy as np
from numpy.typing import NDArray

from gateway.model.coverage import Floats, Ints

Bools = NDArray[np.bool_]


def spans(starts: Ints, stops: Ints) -> tuple[Ints, Ints]:
    """The ranges from each start to its stop, end to end: each row's range, and its index.

    Starts of [5, 2] and stops of [7, 3] give [0, 0, 1] and [5, 6, 2].
    """
    sizes = stops - starts
    span = np.arange(len(sizes)).repeat(sizes)
    index = (stops - sizes.cumsum()).take(span)
    index += np.arange(len(span))
    return span, index


def unflatten(cell: Ints, width: int) -> tuple[Ints, Ints]:
    """Rows and columns. This is `np.divmod`, in a third of its time."""
    row = cell // width
    return row, cell - row * width


def totals(group: Ints, values: Floats, size: int) -> Floats:
    """The sum of the values in each of `size` groups."""
    return np.bincount(group, values, size).astype(np.float64, copy=False)
