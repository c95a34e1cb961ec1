"""What a plan for a date is after, and so which of two such plans is the better."""

from typing import NamedTuple

VITAL_OVER_TOP = 10
"""An hour more for the most vital targets is worth so many with every need met, unless it decides
whether they reach the date. So they fall short of the most they could have by a tenth at worst."""

_ROUNDING = 1e-6


class Aim(NamedTuple):
    """The most vital targets must last for `due_h`, whatever that costs the others. It is 0 if the
    date is out of reach. From there to `wish_h`, their hours are bought only at a fair price."""

    due_h: float
    wish_h: float

    @classmethod
    def of(cls, until_h: float, wish_h: float, longest_h: float) -> "Aim":
        """`longest_h` is how long the most vital can last with all the charge to themselves."""
        due_h = min(until_h * (1 + _ROUNDING), wish_h)
        return cls(min(due_h, longest_h) if longest_h >= min(until_h, wish_h) else 0, wish_h)

    def after(self, passed_h: float) -> "Aim":
        return Aim(max(self.due_h - passed_h, 0), self.wish_h - passed_h)

    def is_met_by(self, vital_h: float) -> bool:
        return vital_h >= self.due_h * (1 - _ROUNDING)

    def worth_h(self, top_h: float, vital_h: float) -> float:
        """Of a plan that meets every need for `top_h`, and covers the most vital for `vital_h`."""
        return top_h + VITAL_OVER_TOP * min(vital_h, self.wish_h)

    def merit(self, top_h: float, vital_h: float) -> tuple[bool, float]:
        """A key that is greatest for the best plan."""
        return self.is_met_by(vital_h), self.worth_h(top_h, vital_h)
