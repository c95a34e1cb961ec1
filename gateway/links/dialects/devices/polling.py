"""When to ask a stock device for its level. Each question costs it some charge."""

import math

# These two are in check-ins.
_ANSWER_LASTS = 1.25  # so that a device which says its level by itself is never asked
_LONGEST_PAUSE = 4  # between questions that get no answer, and less than it takes to fall silent
_MOST_PROMPTS = 2  # extra questions in one check-in, to a device that is awake and has not answered


class Polling:
    """One device's timetable. The pause doubles with each question that gets no answer."""

    def __init__(self, check_in_s: float) -> None:
        self._check_in_s = check_in_s
        self._unanswered, self._prompts, self._prompted_at = 0, 0, -math.inf
        self.ask_now()

    def ask_now(self) -> None:
        """Its level is not known, or may have just changed."""
        self._due_at, self._unanswered = -math.inf, 0

    def answered(self, now: float) -> None:
        self._due_at = now + _ANSWER_LASTS * self._check_in_s
        self._unanswered = self._prompts = 0

    def heard_otherwise(self, now: float) -> None:
        """It has spoken of something else. If it missed our question asleep, now is the time."""
        if now >= self._prompted_at + self._check_in_s:
            self._prompts = 0
        if self._unanswered and self._prompts < _MOST_PROMPTS and self._due_at > now:
            self._due_at, self._prompted_at, self._prompts = now, now, self._prompts + 1

    def take_turn(self, now: float) -> bool:
        """Whether to ask now. If so, it counts as asked."""
        if now < self._due_at:
            return False
        self._due_at = now + min(2**self._unanswered, _LONGEST_PAUSE) * self._check_in_s
        self._unanswered = min(self._unanswered + 1, _LONGEST_PAUSE)
        return True
