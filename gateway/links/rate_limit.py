"""How many reports a link lets through, shared out so that no sender can starve another."""

from collections.abc import Container

from gateway.model.site import MAX_NODES

SENDER_PER_CHECK_IN = 20
STRANGERS_PER_S = 5000


class RateLimit:
    """Counts one link's reports a second at a time.

    Each sender has its own allowance, so a babbler spends only that. Senders that are not
    `listed` and have never echoed a command also share one, so a flood of new ids costs the working
    nodes nothing.
    """

    def __init__(self, check_in_s: float, listed: Container[str]) -> None:
        self._listed = listed
        # A second's worth: at a pace slower than that, a whole check-in's reports may come in one.
        self._allowance = SENDER_PER_CHECK_IN / min(check_in_s, 1)
        self._known: set[str] = set()
        self._counts: dict[str, int] = {}
        self._strangers = 0
        self._window_ends = 0.0

    def refusal(self, sender: str, now: float) -> str | None:
        """Count a report. The cause to drop it for, if it is one too many."""
        if now >= self._window_ends:
            self._counts, self._strangers, self._window_ends = {}, 0, now + 1
        count = self._counts.get(sender, 0)
        if count >= self._allowance:
            return "sender_rate"
        if sender not in self._known and sender not in self._listed:
            if self._strangers >= STRANGERS_PER_S:
                return "link_rate"
            self._strangers += 1
        self._counts[sender] = count + 1
        return None

    def vouch(self, sender: str) -> None:
        """The sender is a node of the roster, and has echoed a command."""
        if len(self._known) > 2 * MAX_NODES:
            self._known.clear()  # most were forgotten long ago; the rest are vouched for anew
        self._known.add(sender)
