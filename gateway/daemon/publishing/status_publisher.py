"""`PREFIX/summary` and `PREFIX/events`, for other programs."""

import json
import math
from collections import deque
from collections.abc import Callable, Iterator

from gateway.daemon.traffic.link_set import LinkSet
from gateway.model.events import Event
from gateway.model.health import judge
from gateway.model.snapshot import Snapshot
from gateway.model.snapshot_json import event_to_json, summary_to_json
from gateway.model.troubles import Trouble
from gateway.model.troubles_json import troubles_in_brief

SUMMARY_EVERY_S = 60
LOOK_EVERY_S = 5  # for a trouble of the field that began or ended with no event
HELD_EVENTS_MAX = 100
_NODES_PER_S = 500  # a large field's summary takes longer to make, so it is made less often
# Some brokers throw off a client for a packet over 2 kB. This leaves room for the topic.
MESSAGE_MAX_BYTES = 1850
_TEXT_MAX_BYTES = 900


class StatusPublisher:
    """The summary follows each event and each change of the troubles, and is renewed each minute.

    Unlike a command, an event is still true later, so the latest ones wait for the broker.
    """

    def __init__(self, links: LinkSet, snapshot: Callable[[], Snapshot]) -> None:
        self._links = links
        self._snapshot = snapshot
        self._held: deque[Event] = deque(maxlen=HELD_EVENTS_MAX)
        self._is_outdated = False
        self._troubles: tuple[Trouble, ...] = ()
        self._earliest_at = self._look_at = self._renew_at = -math.inf

    def outdate(self) -> None:
        self._is_outdated = True

    def note(self, event: Event) -> None:
        self._is_outdated = True
        self._held.append(event)
        while self._held and self._links.can_publish:
            for message in event_messages(self._held.popleft()):
                self._links.publish("events", message)

    def refresh(self, now: float) -> None:
        """Publish the summary if it is due."""
        due = self._earliest_at if self._is_outdated else min(self._look_at, self._renew_at)
        if now < due or not self._links.can_publish:
            return
        snapshot = self._snapshot()
        self._earliest_at = now + len(snapshot.nodes) / _NODES_PER_S
        self._look_at = max(self._earliest_at, now + LOOK_EVERY_S)
        if self._is_outdated or now >= self._renew_at or snapshot.troubles != self._troubles:
            self._links.publish("summary", summary_message(snapshot), retain=True)
            self._is_outdated, self._troubles = False, snapshot.troubles
            self._renew_at = now + SUMMARY_EVERY_S


def summary_message(snapshot: Snapshot) -> bytes:
    summary = summary_to_json(snapshot)
    if _size(summary) > MESSAGE_MAX_BYTES:
        troubles = judge(snapshot).troubles
        room_bytes = MESSAGE_MAX_BYTES - _size(summary | troubles_in_brief(troubles, 0))
        summary |= troubles_in_brief(troubles, room_bytes)
    return json.dumps(summary).encode()


def event_messages(event: Event) -> Iterator[bytes]:
    """One, or as many numbered parts as it takes to name all its nodes and targets."""
    whole = event_to_json(event)
    if _size(whole) <= MESSAGE_MAX_BYTES:
        yield json.dumps(whole).encode()
        return
    text = event.text[: _TEXT_MAX_BYTES + 1]
    while _size(text) > _TEXT_MAX_BYTES:
        text = text[:-4] + "..."
    head = whole | {"text": text, "nodes": [], "targets": []}
    room_bytes = MESSAGE_MAX_BYTES - _size(head | {"part": 99_999, "parts": 99_999})
    parts: list[dict[str, list[str]]] = [{}]
    used_bytes = 0
    for key in ("nodes", "targets"):
        for id in whole[key]:
            size = _size(id) + len(", ")
            if used_bytes and used_bytes + size > room_bytes:
                parts.append({})
                used_bytes = 0
            parts[-1].setdefault(key, []).append(id)
            used_bytes += size
    for number, ids in enumerate(parts, 1):
        yield json.dumps(head | ids | {"part": number, "parts": len(parts)}).encode()


def _size(value: object) -> int:
    return len(json.dumps(value))
