"""Stock devices on a broker. Only what a device has itself just sent reaches the controller."""

import json
import math
from collections.abc import Sequence
from typing import Any

import jmespath

from firmware_proto.messages import BadMessage, Command, Form
from gateway.links.dialects.device_asking import Asking
from gateway.links.dialects.device_words import Words
from gateway.links.dialects.dialect import Dialect, News, Noted, Publication, Refused, Said
from gateway.links.dialects.zigbee2mqtt import Bridge
from gateway.model.devices import CHARGE_KEYS, Device, DeviceSettings, Message

# In check-ins.
_SIGNS_OF_LIFE = 0.25  # between two that are passed on, as a radar may send many each second
_WORDLESS = 8  # of life with no level, by when it has been both asked and set
_BRIDGE_PATIENCE_S = 10
_PAYLOAD_MAX_BYTES = 1 << 16
_STATUS = {"esphome": "/status", "tasmota": "/LWT"}
_NOT_JSON = object()


class _Talk:
    """What has passed between the gateway and one device, on this connection."""

    def __init__(self, device: Device, settings: DeviceSettings) -> None:
        self.device = device
        self.words = Words(settings.values, settings.settle_s)
        self.asking = Asking(device.check_in_s)
        self.passed_at = self.charge_at = -math.inf
        self.charge: object = None
        self.first_heard_at = math.inf
        self.has_said_level = not settings.values
        self.retained_set = ""


class Devices(Dialect):
    """A device that cannot be believed is not heard, asked or set, and `problem` says why."""

    def __init__(self, settings: DeviceSettings) -> None:
        self._settings = settings
        self._bridge = Bridge(settings) if settings.preset == "zigbee2mqtt" else None
        self._paths = {f.key: jmespath.compile(f.path) for f in settings.fields if f.path}
        self._owners: dict[str, str] = {}  # by topic or filter
        self._set_topics: dict[str, str] = {}
        for device in settings.devices:
            for template in (*settings.own_topics, *(f.topic for f in settings.fields if f.topic)):
                if not self._owner(topic := device.fill(template)):  # or it would come twice
                    self._owners[topic] = device.id
            self._set_topics |= {device.fill(m.topic): device.id for s in settings.sets for m in s}
        bridge = self._bridge.topics if self._bridge else ()
        self.topics = [*bridge, *self._owners, *self._set_topics]
        self.reconnected()

    def reconnected(self) -> None:
        self._talks = {d.id: _Talk(d, self._settings) for d in self._settings.devices}
        self._mistakes: dict[str, str] = {}
        self._asking_since, self._bridge_is_overdue = math.inf, False
        if self._bridge:
            self._bridge.reconnected()
        self._review()

    def read(self, topic: str, payload: bytes, retained: bool, now: float) -> Sequence[News]:
        if self._bridge and topic in self._bridge.topics:
            document = _parsed(payload)
            remark = self._bridge.read(topic, _text(payload) if document is _NOT_JSON else document)
            self._review()
            return [Noted(None, remark)]
        if node := self._set_topics.get(topic):
            return self._read_set(self._talks[node], topic, payload, retained, now)
        if not (node := self._owner(topic)):
            return [Noted(None, "no listed device has this topic")]
        if retained:
            return [Noted(node, "not believed: the broker had retained it, so it may be old")]
        if not payload:
            return [Noted(node, "empty, as when a retained message is cleared")]
        if fault := self._fault(node):
            return [Noted(node, f"not believed: {fault}")]
        try:
            news = self._read_own(self._talks[node], topic, payload, now)
        except BadMessage as refusal:
            return [Refused(node, refusal)]
        self._note_mistake(self._talks[node], now)
        return news

    def write(self, node: str, command: Command, form: Form, now: float) -> Sequence[Publication]:
        talk, sets = self._talks.get(node), self._settings.sets
        if not talk or command.level is None or command.level >= len(sets) or self._fault(node):
            return ()
        talk.asking.at_once()
        return _filled(talk.device, sets[command.level])

    def due(self, now: float) -> Sequence[Publication]:
        bridge = self._bridge
        if bridge and not bridge.has_described_itself:
            self._asking_since = min(self._asking_since, now)
            self._bridge_is_overdue = now >= self._asking_since + _BRIDGE_PATIENCE_S
            self._review()
            return ()
        return [
            publication
            for node, talk in (self._talks.items() if self._settings.asks else ())
            if not (self._fault(node) or (bridge and node in bridge.unreadable))
            and talk.asking.take_turn(now)
            for publication in _filled(talk.device, self._settings.asks)
        ]

    def _owner(self, topic: str) -> str | None:
        filters = [topic, f"{topic.rpartition('/')[0]}/+"]
        if topic.endswith("/state"):
            filters.append(f"{topic.rsplit('/', 3)[0]}/+/+/state")
        return next((self._owners[each] for each in filters if each in self._owners), None)

    def _read_set(
        self, talk: _Talk, topic: str, payload: bytes, retained: bool, now: float
    ) -> Sequence[News]:
        """Our own come back too, and are not worth showing twice."""
        if retained or (topic == talk.retained_set and not payload):
            talk.retained_set = topic if retained else ""
            self._note_mistake(talk, now)
            return [Noted(talk.device.id, self._fault(talk.device.id) or "the set is cleared")]
        return ()

    def _read_own(self, talk: _Talk, topic: str, payload: bytes, now: float) -> Sequence[News]:
        node, status = talk.device.id, _STATUS.get(self._settings.preset or "")
        if len(payload) > _PAYLOAD_MAX_BYTES:
            raise BadMessage("mapping", f"over {_PAYLOAD_MAX_BYTES} bytes")
        document = _parsed(payload) if self._paths or self._bridge else _NOT_JSON
        if self._bridge and (doubt := self._bridge.doubt(node, document, now)):
            talk.asking.is_awake(now)
            return [Noted(node, f"not believed: {doubt}")]
        if has_woken := bool(status and topic.endswith(status)):
            talk.words.level.interrupt()
            if _text(payload).lower() != "online":
                return [Noted(node, "it is asleep or gone: only its silence will tell which")]
        said = {} if has_woken else self._said(talk, topic, payload, document, now)
        if not (said or self._settings.preset) and self._settings.fields:
            return [Noted(node, "not believed: it has none of the table's fields")]
        state, is_new = talk.words.state(said, now)
        talk.first_heard_at = min(talk.first_heard_at, now)
        if state.level is not None:
            talk.has_said_level = True
            talk.asking.answered(now)
        else:
            talk.asking.is_awake(now)
        news: list[News] = []
        if "level" in said and state.level is None:
            remark = "this level may be only an echo, so it counts once it has stood for `settle_s`"
            news.append(Noted(node, remark))
        if is_new or has_woken or now >= talk.passed_at + _SIGNS_OF_LIFE * talk.device.check_in_s:
            talk.passed_at = now
            news.append(
                Said(node, state._replace(may_have_changed=not talk.has_said_level or None))
            )
        return news or [Noted(node, "one more sign of life, with none of the table's values")]

    def _said(
        self, talk: _Talk, topic: str, payload: bytes, document: Any, now: float
    ) -> dict[str, object]:
        """The values of the table's fields that this message has."""
        said: dict[str, object] = {}
        for key, template, path in self._settings.fields:
            if not self._is_for(template, talk.device, topic):
                continue
            if not path or (path == "@" and document is _NOT_JSON):
                said[key] = _text(payload)
            elif document is not _NOT_JSON:
                if (value := _search(self._paths[key], document)) is not None:
                    said[key] = value
            elif template or self._settings.preset != "tasmota":  # which also sends bare words
                raise BadMessage("mapping", f"not JSON, so `{key}` cannot be a field of it")
        if self._bridge:
            self._thin_charge(talk, said, now)
        return said

    def _is_for(self, template: str, device: Device, topic: str) -> bool:
        if template:
            return topic == device.fill(template)
        return bool(self._settings.preset) or topic == device.fill(self._settings.topic)

    def _thin_charge(self, talk: _Talk, said: dict[str, object], now: float) -> None:
        """The bridge repeats the last charge in every message, which would bear out any glitch.
        It is still given once a check-in, so that a true fall is believed in the end."""
        charge: dict[str, object] = {key: said.pop(key) for key in CHARGE_KEYS if key in said}
        if charge and (charge != talk.charge or now >= talk.charge_at + talk.device.check_in_s):
            talk.charge, talk.charge_at = charge, now
            said |= charge

    def _fault(self, node: str) -> str:
        if topic := self._talks[node].retained_set:
            cure = f"clear it with `mosquitto_pub -r -n -t` on {topic!r}"
            return f"the broker retains a set, which would be obeyed again and again; {cure}"
        return self._bridge.fault(node) if self._bridge else ""

    def _note_mistake(self, talk: _Talk, now: float) -> None:
        node, mistake = talk.device.id, talk.words.mistake
        if talk.retained_set:
            mistake = self._fault(node)
        elif not talk.has_said_level and (
            now > talk.first_heard_at + _WORDLESS * talk.device.check_in_s
        ):
            cure = "compare `level` with `motegate sniff`, or have it send that each check-in"
            mistake = f"it is heard, but has not said its level; {cure}"
        if mistake != self._mistakes.get(node, ""):
            self._mistakes = {id: m for id, m in (self._mistakes | {node: mistake}).items() if m}
            self._review()

    def _review(self) -> None:
        bridge = self._bridge
        if bridge and bridge.is_offline:
            self.problem = "Zigbee2MQTT is offline; start it, and see its log"
        elif bridge and not bridge.has_described_itself:
            cure = "see that Zigbee2MQTT runs on this broker, and check `base_topic`"
            self.problem = f"nothing is on {bridge.topics[0]}; {cure}" * self._bridge_is_overdue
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
