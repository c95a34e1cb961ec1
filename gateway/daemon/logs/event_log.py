"""The log: one line per event, at a pace that no node can force."""

import dataclasses
import math
import os
import time
import traceback
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from gateway.daemon.logs.background_writer import BackgroundWriter, write_all
from gateway.model.events import Event, Severity
from gateway.model.words import count, printable

BURST = 100
RECENT_EVENTS = 200
TEXT_MAX_CHARACTERS = 1000
_STDERR = 2
_SYSLOG_PRIORITY = {"info": 6, "warning": 4, "error": 3}


@dataclass
class _Allowance:
    """A token bucket. Each kind of event has its own, so that a flood never hides another kind."""

    left: float
    counted_at: float
    suppressed: int = 0
    reported_at: float = -math.inf


class EventLog:
    """Stamps each event, logs it to standard error, keeps it in `recent` and tells subscribers.

    Each kind gets BURST events at once and then one per check-in. The rest are only counted.
    """

    def __init__(self, descriptor: int = _STDERR) -> None:
        self._pace_s: float = 60  # a check-in, kept within a second and a minute
        self._recent: deque[Event] = deque(maxlen=RECENT_EVENTS)
        self._subscribers: list[Callable[[Event], object]] = []
        self._descriptor = descriptor
        self._to_journald = _is_journald(descriptor)
        self._writer = BackgroundWriter(write_all)
        self._allowances: dict[str, _Allowance] = {}

    @property
    def recent(self) -> tuple[Event, ...]:
        """The latest last."""
        return tuple(self._recent)

    @property
    def failure(self) -> OSError | None:
        """Why the log cannot be written just now."""
        return self._writer.failures().get(self._descriptor)

    def recall(self, events: Sequence[Event]) -> None:
        """Put an earlier run's events before this one's."""
        self._recent.extendleft(reversed(events))

    def subscribe(self, subscriber: Callable[[Event], object]) -> None:
        self._subscribers.append(subscriber)

    def keep_pace(self, check_in_s: float) -> None:
        self._pace_s = min(max(check_in_s, 1), 60)

    def say(self, kind: str, text: str) -> None:
        self.note(Event(kind, text))

    def note(self, event: Event) -> None:
        if self._allows(event.kind):
            self._publish(event)

    def note_always(self, event: Event) -> None:
        """Log it however many have come before. Only for what a trusted person does."""
        self._publish(event)

    def log_exception(self, doing: str, error: BaseException) -> None:
        """Log an error with the traceback that a bug report needs."""
        if self._allows("gateway_trouble"):
            self._publish(Event("gateway_trouble", f"{doing} failed with {error!r}"))
            for line in "".join(traceback.format_exception(error)).splitlines():
                self.write("error", f"  {line}")

    def write(self, severity: Severity, text: str) -> None:
        """A bare line. Any thread may call this."""
        if self._to_journald:  # which has its own clock
            line = f"<{_SYSLOG_PRIORITY[severity]}>{printable(text)}\n"
        else:
            line = f"{time.strftime('%Y-%m-%d %H:%M:%S')} {severity:7} {printable(text)}\n"
        self._writer.add(self._descriptor, line.encode())

    def report_suppressed(self, *, last: bool = False) -> None:
        """Say how many events were left out, at most once in ten check-ins. Call it often."""
        now = time.monotonic()
        for kind, allowance in list(self._allowances.items()):
            if allowance.suppressed and (last or now >= allowance.reported_at + 10 * self._pace_s):
                suppressed = count(allowance.suppressed, f"{kind} event")
                allowance.suppressed, allowance.reported_at = 0, now
                self._publish(Event("limit", f"left {suppressed} out of the log: too many at once"))

    def close(self) -> None:
        self._writer.close()

    def _allows(self, kind: str) -> bool:
        now = time.monotonic()
        allowance = self._allowances.setdefault(kind, _Allowance(BURST, now))
        allowance.left = min(allowance.left + (now - allowance.counted_at) / self._pace_s, BURST)
        allowance.counted_at = now
        if allowance.left < 1:
            allowance.suppressed += 1
            return False
        allowance.left -= 1
        return True

    def _publish(self, event: Event) -> None:
        event = dataclasses.replace(event, text=event.text[:TEXT_MAX_CHARACTERS], time=time.time())
        self.write(event.severity, event.text)
        self._recent.append(event)
        for subscriber in self._subscribers:
            subscriber(event)


def _is_journald(descriptor: int) -> bool:
    try:
        status = os.fstat(descriptor)
    except OSError:
        return False
    return os.environ.get("JOURNAL_STREAM") == f"{status.st_dev}:{status.st_ino}"
