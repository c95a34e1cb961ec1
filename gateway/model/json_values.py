"""What all of the gateway's JSON has in common."""

import math
from typing import Any

Json = dict[str, Any]


def finite(value: float | None) -> float | None:
    """None for infinity, which JSON lacks. A field on the sun or the mains lasts that long."""
    return value if value is not None and math.isfinite(value) else None
