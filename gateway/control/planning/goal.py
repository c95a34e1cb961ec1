"""What the most vital targets are to last until, if anything."""

import math

from gateway.control.planning.outlook import Outlook

# Shares of the longest life foreseen. Once a target is lost, the field's life is ending below the
# first, and stays so until new batteries bring it over the second.
_ENDING, _RENEWED = 0.1, 0.3


class Goal:
    """They are to last until the site's date. With none, as long as they can once life is ending.

    Only a date lets a command take a node off a target. At the end of a life the less vital
    targets get no more nodes that the vital ones need, but keep those that they have.
    """

    def __init__(self) -> None:
        self.date_at: float | None = None
        self._longest_h = 0.0
        self._is_ending = False

    def set_date(self, left_s: float | None, slack_s: float, now: float) -> bool:
        """True if the date has come, gone, or moved by more than `slack_s`."""
        date_at = None if left_s is None or left_s <= 0 else now + left_s
        if date_at is None or self.date_at is None:
            is_news = date_at != self.date_at
        else:
            is_news = abs(date_at - self.date_at) > slack_s
        if is_news:
            self.date_at = date_at
        return is_news

    def date_in_h(self, now: float) -> float | None:
        date_at = self.date_at
        return (date_at - now) / 3600 if date_at is not None and date_at > now else None

    def until_h(self, now: float) -> float | None:
        return self.date_in_h(now) or (math.inf if self._is_ending else None)

    def review(self, outlook: Outlook) -> None:
        """Judge whether the life is ending. That matters only where priorities differ."""
        left_h = outlook.vital_left_h or 0
        if left_h < math.inf:
            self._longest_h = max(self._longest_h, left_h)
        most = _RENEWED if self._is_ending else _ENDING
        self._is_ending = bool(outlook.lost) and left_h < most * self._longest_h
