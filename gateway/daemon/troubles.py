"""The gateway's own lasting troubles, as against those of its field."""

import math
import time
from collections.abc import Callable
from typing import Literal, get_args

from gateway.daemon.logs.event_log import EventLog
from gateway.model.troubles import Trouble, TroubleKind

# When a trouble is logged: as it begins, also whenever its cause changes, or never.
Logging = Literal["once", "each_cause", "never"]

_GRAVEST_FIRST = get_args(TroubleKind)
# The kinds of event that tell of a trouble's beginning and of its end.
_EVENTS: dict[TroubleKind, tuple[str, str]] = {
    "no_link": ("link_down", "link_up"),
    "link_down": ("link_down", "link_up"),
    "dropped": ("limit", "gateway"),
    "scheduler_fallback": ("limit", "gateway"),
}
_OTHER_EVENTS = ("gateway_trouble", "gateway")
_ERROR_MAX_CHARACTERS = 300


class Troubles:
    """Holds each trouble from `begin` to `end`, and logs both. Repeating either does no harm.

    A trouble is known by its kind, its part, and a `topic` where one part can have several.
    """

    def __init__(self, log: EventLog) -> None:
        self._log = log
        self._current: dict[tuple[TroubleKind, str, str], Trouble] = {}
        self._subscribers: list[Callable[[], object]] = []
        self._error_lasts_s: float = 600
        self._error_ends_at = math.inf

    def current(self) -> tuple[Trouble, ...]:
        """The gravest first."""
        return tuple(sorted(self._current.values(), key=lambda t: _GRAVEST_FIRST.index(t.kind)))

    def subscribe(self, on_change: Callable[[], object]) -> None:
        self._subscribers.append(on_change)

    def keep_pace(self, check_in_s: float) -> None:
        """An error stays a trouble for ten check-ins, in which a lasting one would come again."""
        self._error_lasts_s = min(max(10 * check_in_s, 5), 3600)

    def begin(self, trouble: Trouble, topic: str = "", *, log: Logging = "once") -> bool:
        """Hold the trouble, in these words from now on. True if it is new."""
        key = trouble.kind, trouble.part, topic
        before = self._current.get(key)
        if trouble != before:
            self._current[key] = trouble
            self._changed()
            if log == "each_cause" or (log == "once" and before is None):
                event = _EVENTS.get(trouble.kind, _OTHER_EVENTS)[0]
                self._log.say(event, f"{trouble.cause}; {trouble.cure}")
        return before is None

    def end(self, kind: TroubleKind, part: str, news: str, topic: str = "") -> None:
        """Let the trouble go, and log `news`. Does nothing if there is no such trouble."""
        if self._current.pop((kind, part, topic), None):
            self._changed()
            self._log.say(_EVENTS.get(kind, _OTHER_EVENTS)[1], news)

    def failed(self, doing: str, error: BaseException | None) -> None:
        """A fault of our own. Each is logged, and the latest is a trouble while it is recent."""
        if error:
            self._log.log_exception(doing, error)
        else:
            self._log.say("gateway_trouble", doing)
        what = (f"{doing} failed with {error!r}" if error else doing)[:_ERROR_MAX_CHARACTERS]
        cure = "its log has the details; if the machine is not short of anything, report a bug"
        cause = f"the gateway has had an error: {what}"
        self.begin(Trouble("gateway_error", cause, cure, part="gateway"), log="never")
        self._error_ends_at = time.monotonic() + self._error_lasts_s

    def review(self, now: float) -> None:
        if now >= self._error_ends_at:
            self._error_ends_at = math.inf
            self.end("gateway_error", "gateway", "the gateway's error has not come again")

    def _changed(self) -> None:
        for on_change in self._subscribers:
            on_change()
