"""`PREFIX/summary` and `PREFIX/events`, for other programs."""

import json
import math
from collections import deque
from collections.abc import Callable

from gateway.daemon.link_set import LinkSet
from gateway.model.events import Event
from gateway.model.snapshot import Snapshot
from gateway.model.snapshot_json import event_to_json, summary_to_json
from gateway.model.troubles import Trouble

SUMMARY_EVERY_S = 60
LOOK_EVERY_S = 5  # for a trouble of the field that began or ended with no event
HELD_EVENTS_MAX = 100
_NODES_PER_S = 500  # a large field's summary takes longer to make, so it is made less often


class StatusPublisher:
    """The summary follows each event and each change of the troubles, and is renewed each minute.

    Unlike a command, an event is still true later, so the latest ones wait for the broker.
    """

    def __init__(self, links: LinkSet, snapshot: Callable[[], Snapshot]) -> None:
        self._links = links
        self._snapshot = snapshot
        self._held: deque[Event] = deque(maxlen=HELD_EVENTS_MAX)
        self._news = False
        self._troubles: tuple[Trouble, ...] = ()
        self._not_before = self._look_at = self._not_after = -math.inf

    def outdate(self) -> None:
        self._news = True

    def note(self, event: Event) -> None:
        self._news = True
        self._held.append(event)
        while self._held and self._links.can_publish:
            spelled = json.dumps(event_to_json(self._held.popleft()))
            self._links.publish("events", spelled.encode())

    def refresh(self, now: float) -> None:
        """Publish the summary if it is due."""
        due = self._not_before if self._news else min(self._look_at, self._not_after)
        if now < due or not self._links.can_publish:
            return
        snapshot = self._snapshot()
        self._not_before = now + len(snapshot.nodes) / _NODES_PER_S
        self._look_at = max(self._not_before, now + LOOK_EVERY_S)
        if self._news or now >= self._not_after or snapshot.troubles != self._troubles:
            summary = json.dumps(summary_to_json(snapshot)).encode()
            self._links.publish("summary", summary, retain=True)
            self._news, self._troubles = False, snapshot.troubles
            self._not_after = now + SUMMARY_EVERY_S
