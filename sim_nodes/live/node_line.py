"""The gateway's end of a link to one real node, for whoever stands in for the gateway."""

from collections.abc import Callable

from firmware_proto.framing import FRAMERS, Frame, Noise
from gateway.links.mqtt.broker import Broker
from gateway.links.serial.port import Port
from gateway.model.settings import MqttSettings, SerialSettings


class NodeLine:
    """`on_message` is told the node that the topic or port names, if any, and what it sent.

    Start and close `connection`.
    """

    def __init__(
        self,
        link: MqttSettings | SerialSettings,
        on_message: Callable[[str | None, Frame], None],
        on_noise: Callable[[Noise], None] = lambda noise: None,
    ) -> None:
        self.link, self._on_message, self._on_noise = link, on_message, on_noise
        self.connection: Broker | Port
        if isinstance(link, MqttSettings):
            self.connection = Broker(link, [f"{link.prefix}/up/+"], self._published)
        else:
            self._framer, self._node = FRAMERS[link.framing](), link.node
            self.connection = Port(link, self._read, check_in_s=0.1)

    def send(self, node: str, frame: Frame) -> None:
        if isinstance(self.link, MqttSettings):
            self.send_raw(node, frame.payload)
        else:
            prefix = self.link.send_prefix.replace("{id}", node).encode()
            self.send_raw(node, prefix + self._framer.wrap(frame))

    def send_raw(self, node: str, raw: bytes) -> None:
        if isinstance(self.connection, Broker):
            self.connection.publish(f"{self.connection.settings.prefix}/down/{node}", raw)
        else:
            self.connection.write(raw)

    def _published(self, topic: str, payload: bytes, retained: bool) -> None:
        if not retained:
            self._on_message(topic.rpartition("/")[2], Frame(payload))

    def _read(self, received: bytes) -> None:
        for item in self._framer.feed(received):
            self._on_message(self._node, item) if isinstance(item, Frame) else self._on_noise(item)
