"""What a link's reports say of the link: how many are lost, and whether it has gone quiet."""

import math

_LEAST_LEAD = 5
_MOST_LEAD = 30
_FAILURE_ODDS = 0.01
_MEMORY = 500  # reports


class LinkQuality:
    """`lead` is how many check-ins a handover is given on this link, lost ones included."""

    __slots__ = ("got", "heard_at", "lead", "missed", "quiet")

    def __init__(self) -> None:
        self.got, self.missed = 20.0, 0.0
        self.lead: float = _LEAST_LEAD
        self.heard_at = -math.inf
        self.quiet = False

    def review(self) -> None:
        """An exchange needs a report and its answer; commands are taken to fare like reports."""
        total = self.got + self.missed
        failure = 1 - (self.got / total) ** 2
        tries = math.log(_FAILURE_ODDS) / math.log(failure) if 0 < failure < 1 else 0
        self.lead = min(max(round(tries) + 2, _LEAST_LEAD), _MOST_LEAD)
        if total > _MEMORY:
            self.got *= _MEMORY / total
            self.missed *= _MEMORY / total
