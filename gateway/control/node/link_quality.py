"""What a link's reports say of the link: how many are lost, and whether it has gone quiet."""

import math

_LEAST_LEAD, _MOST_LEAD = 5, 30  # check-ins
_FAILURE_ODDS = 0.01  # that a handover is not done within its lead
_MEMORY = 500  # reports
_LONGEST_GAP = 10  # reports missed in a row; more is an outage, and says nothing of the radio


class LinkQuality:
    """`lead` is how many check-ins a handover is given on this link, lost ones included.

    Where commands are `queued`, one may miss the report that it answers, so each try takes two.
    """

    __slots__ = ("_got", "_missed", "_per_try", "heard_at", "lead", "quiet")

    def __init__(self, *, queued: bool = False) -> None:
        self._per_try = 2 if queued else 1
        self._got, self._missed = 20.0, 0.0  # a start, so that one early loss is not taken for many
        self.lead: float = self._per_try * _LEAST_LEAD
        self.heard_at = -math.inf
        self.quiet = False

    def hear(self, now: float, missed: int | None) -> None:
        """A report came, after so many of its node's were missed, if that is known."""
        self.heard_at, self.quiet = now, False
        if missed is not None:
            self._got += 1
            if missed:
                self._missed += min(missed, _LONGEST_GAP)

    def lead_to(self, *, queued: bool) -> float:
        """The lead of a handover to a node on any link, which is taken to lose as much as this."""
        return self.lead * 2 / self._per_try if queued else self.lead

    def fall_quiet(self) -> None:
        self.quiet = True

    def review(self) -> None:
        """Set the lead from the losses. One try needs both a report and its answer to arrive.

        Lost commands cannot be counted, so they are taken to fare as reports do.
        """
        total = self._got + self._missed
        failure = 1 - (self._got / total) ** 2
        tries = math.log(_FAILURE_ODDS) / math.log(failure) if 0 < failure < 1 else 0
        self.lead = self._per_try * min(max(round(tries) + 2, _LEAST_LEAD), _MOST_LEAD)
        if total > _MEMORY:
            self._got *= _MEMORY / total
            self._missed *= _MEMORY / total
