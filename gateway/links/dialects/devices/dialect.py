"""Stock devices on a broker. Only what a device has itself just sent reaches the controller."""

import json
import math
from collections.abc import Sequence
from typing import Any

import jmespath

from firmware_proto.messages import BadMessage, Command, Form
from gateway.links.dialects.devices.conversation import Conversation
from gateway.links.dialects.devices.zigbee2mqtt import Bridge
from gateway.links.dialects.dialect import (
    RETAINED_REMARK,
    Dialect,
    Doubted,
    News,
    Noted,
    Publication,
    Refused,
    Said,
)
from gateway.model.devices import CHARGE_KEYS, Device, DeviceSettings, Message, level_of

_BRIDGE_PATIENCE_S = 10
_PAYLOAD_MAX_BYTES = 1 << 16
_NOT_JSON = object()


class Devices(Dialect):
    """A device that cannot be believed is not heard, asked or set, and `problem` says why."""

    def __init__(self, settings: DeviceSettings) -> None:
        self._settings = settings
        self._bridge = Bridge(settings) if settings.preset == "zigbee2mqtt" else None
        self._paths = {f.key: jmespath.compile(f.path) for f in settings.fields if f.path}
        self._owners: dict[str, str] = {}  # by topic or filter
        self._set_owners: dict[str, list[str]] = {}  # by set topic, which devices may share
        for device in settings.devices:
            for template in (*settings.own_topics, *(f.topic for f in settings.fields if f.topic)):
                if not self._owner(topic := device.fill(template)):  # two filters would repeat it
                    self._owners[topic] = device.id
            for template in settings.set_topics:
                self._set_owners.setdefault(device.fill(template), []).append(device.id)
        bridge = self._bridge.topics if self._bridge else ()
        self.topics = [*bridge, *self._owners, *self._set_owners]
        # Zigbee2MQTT's preset looks for a `battery` by itself, which a device need not have.
        keys = [f.key for f in settings.fields if not (self._bridge and f.key in CHARGE_KEYS)]
        self._unseen = {device.id: set(keys) for device in settings.devices}
        self.reconnected()

    @property
    def is_waiting(self) -> bool:
        return bool(self._bridge and not (self._bridge.has_described_itself or self.problem))

    def reconnected(self) -> None:
        self._conversations = {
            d.id: Conversation(d, self._settings, self._unseen[d.id])
            for d in self._settings.devices
        }
        self._retained_sets: dict[str, set[str]] = {node: set() for node in self._conversations}
        self._mistakes: dict[str, str] = {}
        self._waiting_since, self._bridge_is_overdue = math.inf, False
        if self._bridge:
            self._bridge.reconnected()
        self._update_problem()

    def read(self, topic: str, payload: bytes, retained: bool, now: float) -> Sequence[News]:
        if self._bridge and topic in self._bridge.topics:
            return [self._read_bridge(self._bridge, topic, payload)]
        if topic in self._set_owners:
            return self._read_set(topic, payload, retained)
        if not (node := self._owner(topic)):
            return [Noted(None, "no listed device has this topic")]
        if retained:
            self._see_retained(self._conversations[node], topic)
            return [Noted(node, RETAINED_REMARK)]
        if not payload:
            return [Noted(node, "empty, as when a retained message is cleared")]
        if fault := self._fault(node):
            self._conversations[node].lose_track()
            return [Noted(node, f"not believed: {fault}")]
        try:
            news = self._read_own(self._conversations[node], topic, payload, now)
        except BadMessage as refusal:
            return [Refused(node, refusal)]
        self._note_mistake(node)
        return news

    def write(self, node: str, command: Command, form: Form, now: float) -> Sequence[Publication]:
        conversation, sets = self._conversations.get(node), self._settings.sets
        if (
            not conversation
            or command.level is None
            or command.level >= len(sets)
            or self._fault(node)
        ):
            return ()
        conversation.polling.ask_now()
        return _filled(conversation.device, sets[command.level])

    def due(self, now: float) -> Sequence[Publication]:
        bridge = self._bridge
        if bridge and not bridge.has_described_itself:
            self._waiting_since = min(self._waiting_since, now)
            self._bridge_is_overdue = now >= self._waiting_since + _BRIDGE_PATIENCE_S
            self._update_problem()
            return ()
        return [
            publication
            for node, conversation in (self._conversations.items() if self._settings.asks else ())
            if not (self._fault(node) or (bridge and node in bridge.unreadable))
            and conversation.polling.take_turn(now)
            for publication in _filled(conversation.device, self._settings.asks)
        ]

    def _owner(self, topic: str) -> str | None:
        """The device that has this very topic, or Tasmota's or ESPHome's filter for it."""
        filters = [topic, f"{topic.rpartition('/')[0]}/+"]
        if topic.endswith("/state"):
            filters.append(f"{topic.rsplit('/', 3)[0]}/+/+/state")
        return next((self._owners[each] for each in filters if each in self._owners), None)

    def _see_retained(self, conversation: Conversation, topic: str) -> None:
        """Its value may be old, but it shows that the table has the right topic."""
        for key, template, path in self._settings.fields:
            if not path and topic == conversation.device.fill(template):
                conversation.unseen.discard(key)

    def _read_bridge(self, bridge: Bridge, topic: str, payload: bytes) -> News:
        document = _parsed(payload)
        remark = bridge.read(topic, _text(payload) if document is _NOT_JSON else document)
        if topic == bridge.state_topic:  # what devices said while it was away is lost
            for conversation in self._conversations.values():
                conversation.lose_track()
        self._update_problem()
        return Noted(None, remark)

    def _read_set(self, topic: str, payload: bytes, retained: bool) -> Sequence[News]:
        """Only a retained set, or its clearing, is news. Our own come back too, and are skipped."""
        news = []
        for node in self._set_owners[topic]:
            topics = self._retained_sets[node]
            if retained:
                topics.add(topic)
            elif topic in topics and not payload:
                topics.remove(topic)
            else:
                continue
            self._note_mistake(node)
            news.append(Noted(node, self._fault(node) or "the set is cleared"))
        return news

    def _read_own(
        self, conversation: Conversation, topic: str, payload: bytes, now: float
    ) -> Sequence[News]:
        node, settings = conversation.device.id, self._settings
        if len(payload) > _PAYLOAD_MAX_BYTES:
            raise BadMessage("mapping", f"over {_PAYLOAD_MAX_BYTES} bytes")
        if topic == conversation.device.fill(settings.status_topic):
            return self._read_status(conversation, payload, now)
        document = _parsed(payload) if self._paths or self._bridge else _NOT_JSON
        said = self._said(conversation, topic, payload, document)
        conversation.unseen.difference_update(said)
        if self._bridge:
            if doubt := self._bridge.doubt(node, document, said, now):
                return [self._disbelieve(conversation, said, doubt, now)]
            conversation.drop_repeated_charge(said, now)
        if not (said or settings.preset) and settings.fields:
            missing = self._missing(conversation)
            return [Noted(node, f"not believed: it has none of the table's fields{missing}")]
        state, is_due = conversation.hear(said, now)
        news: list[News] = []
        if "level" in said and state.level is None:
            remark = "this level may be only an echo, so it counts once it has stood for `settle_s`"
            news.append(Noted(node, remark))
        if is_due:
            news.append(Said(node, state))
        if not said and (missing := self._missing(conversation)):
            news.append(Noted(node, f"it has none of the table's fields{missing}"))
        return news or [Noted(node, "one more sign of life, with nothing new")]

    def _missing(self, conversation: Conversation) -> str:
        """The end of a remark: what the device has never said, and where that is looked for."""
        places = [
            f"`{key}` at {' '.join(filter(None, (conversation.device.fill(template), path)))}"
            for key, template, path in self._settings.fields
            if key in conversation.unseen
        ]
        return f"; still awaited: {', '.join(places)}" if places else ""

    def _read_status(
        self, conversation: Conversation, payload: bytes, now: float
    ) -> Sequence[News]:
        """`offline` is said both by the will of a device that is gone, and by a sleeper."""
        node, stays_awake = conversation.device.id, conversation.stays_awake
        conversation.interrupt()
        if _text(payload).lower() == "online":
            return [Said(node, conversation.hear({}, now)[0])]
        if stays_awake:
            return [Doubted(node, "it is gone, as it does not sleep at this level", is_gone=True)]
        return [Noted(node, "it is asleep or gone: only its silence will tell which")]

    def _disbelieve(
        self, conversation: Conversation, said: dict[str, object], why: str, now: float
    ) -> News:
        """What looks like a copy may yet be true, so another level in it casts doubt on the old."""
        node = conversation.device.id
        if (
            "level" in said
            and (level_of(said["level"], self._settings.values) or 0) != conversation.level
        ):
            conversation.lose_track()
            return Doubted(node, f"not believed, and nor is its old level: {why}")
        conversation.polling.heard_otherwise(now)
        return Noted(node, f"not believed: {why}")

    def _said(
        self, conversation: Conversation, topic: str, payload: bytes, document: Any
    ) -> dict[str, object]:
        """The values of the table's fields that this message has."""
        said: dict[str, object] = {}
        for key, template, path in self._settings.fields:
            if not self._is_for(template, conversation.device, topic):
                continue
            if not path or (path == "@" and document is _NOT_JSON):
                said[key] = _text(payload)
            elif document is not _NOT_JSON:
                if (value := _search(self._paths[key], document)) is not None:
                    said[key] = value
            elif template or self._settings.preset != "tasmota":  # which also sends bare words
                raise BadMessage("mapping", f"not JSON, so `{key}` cannot be a field of it")
        return said

    def _is_for(self, template: str, device: Device, topic: str) -> bool:
        if template:
            return topic == device.fill(template)
        return bool(self._settings.preset) or topic == device.fill(self._settings.topic)

    def _fault(self, node: str) -> str:
        """Why the device can be neither believed nor set, as `cause; cure`. Usually empty."""
        return self._retained_set(node) or (self._bridge.fault(node) if self._bridge else "")

    def _retained_set(self, node: str) -> str:
        if not (topics := self._retained_sets[node]):
            return ""
        cure = f"clear it with `mosquitto_pub -r -n -t` on {min(topics)!r}"
        return f"the broker retains a set, which would be obeyed again and again; {cure}"

    def _note_mistake(self, node: str) -> None:
        mistake = self._retained_set(node) or self._conversations[node].mistake
        if mistake != self._mistakes.get(node, ""):
            self._mistakes = {id: m for id, m in (self._mistakes | {node: mistake}).items() if m}
            self._update_problem()

    def _update_problem(self) -> None:
        bridge = self._bridge
        if bridge and bridge.is_offline:
            self.problem = "Zigbee2MQTT is offline; start it, and see its log"
        elif bridge and not bridge.has_described_itself:
            cure = "check that Zigbee2MQTT runs on this broker, `base_topic`, and the access list"
            problem = f"nothing is on {bridge.info_topic}; {cure}"
            self.problem = problem if self._bridge_is_overdue else ""
        elif mistakes := {**self._mistakes, **(bridge.faults if bridge else {})}:
            node, others = min(mistakes), len(mistakes) - 1
            self.problem = f"{node}{f' (and {others} more)' if others else ''}: {mistakes[node]}"
        else:
            self.problem = ""


def _filled(device: Device, messages: Sequence[Message]) -> list[Publication]:
    return [Publication(device.fill(t), device.fill(payload).encode()) for t, payload in messages]


def _text(payload: bytes) -> str:
    return payload.decode(errors="replace").strip()


def _parsed(payload: bytes) -> Any:
    try:
        return json.loads(payload)
    except (ValueError, RecursionError):
        return _NOT_JSON


def _search(path: jmespath.parser.ParsedResult, document: Any) -> object:
    """A function that is given the wrong type has found nothing."""
    try:
        return path.search(document)
    except (ValueError, TypeError, ArithmeticError, RecursionError):
        return None
