"""A broker in virtual time, between a network's model and the gateway's real dialect."""

from collections.abc import Callable, Iterable

from paho.mqtt.matcher import MQTTMatcher

from firmware_proto.messages import Command, Form
from gateway.links.dialects import dialect_for
from gateway.links.dialects.dialect import News, Publication
from gateway.model.networks import NetworkSettings
from gateway.model.route import Route
from sim_nodes.field.swarm import Swarm
from sim_nodes.networks import serve


class VirtualLink:
    """`tell` hands news to the gateway, and says whether it was fresh. It begins disconnected."""

    def __init__(
        self, settings: NetworkSettings, swarm: Swarm, tell: Callable[[News, Route], bool]
    ) -> None:
        self._settings, self._route, self._swarm, self._tell = settings, settings.route, swarm, tell
        self._retained: dict[str, bytes] = {}
        self._is_up = False
        self.restart()
        self.network = serve(swarm, settings, self._publish)
        self._to_network, self._to_gateway = (
            _filter(self.network.topics),
            _filter(self._dialect.topics),
        )
        self._ask()

    def restart(self) -> None:
        """The gateway has lost all that its dialect knew."""
        self._dialect = dialect_for(self._settings)

    def set_up(self, is_up: bool) -> None:
        was_up, self._is_up = self._is_up, is_up
        if is_up != was_up:
            self._dialect.reconnected()
            for topic, payload in list(self._retained.items()):
                self._hear(topic, payload, retained=True)

    def command(self, node: str, command: Command, form: Form) -> None:
        if self._is_up:
            self._send(self._dialect.write(node, command, form, self._swarm.now))

    def _ask(self) -> None:
        swarm = self._swarm
        swarm.at(swarm.now + swarm.site.quickest.check_in_s / 4, self._ask)
        if self._is_up:
            self._send(self._dialect.due(swarm.now))

    def _send(self, messages: Iterable[Publication]) -> None:
        for topic, payload in messages:
            if self._to_network(topic):  # later, so that the gateway's own step ends first
                self._swarm.at(self._swarm.now, self.network.receive, topic, payload)

    def _publish(self, topic: str, payload: bytes, *, retain: bool = False) -> bool:
        if retain and payload:
            self._retained[topic] = payload
        elif retain:
            self._retained.pop(topic, None)
        return self._hear(topic, payload, retained=False)

    def _hear(self, topic: str, payload: bytes, *, retained: bool) -> bool:
        if not (self._is_up and self._to_gateway(topic)):
            return False
        found = self._dialect.read(topic, payload, retained, self._swarm.now)
        return sum(self._tell(news, self._route) for news in found) > 0


def _filter(topics: Iterable[str]) -> Callable[[str], bool]:
    matcher = MQTTMatcher()  # type: ignore[no-untyped-call]
    for topic in topics:
        matcher[topic] = True
    return lambda topic: any(matcher.iter_match(topic))  # type: ignore[no-untyped-call]
