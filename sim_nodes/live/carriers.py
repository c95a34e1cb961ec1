"""The motes' end of a link: a broker, a pseudo-terminal or a TCP port."""

import asyncio
import contextlib
import dataclasses
import os
import socket
import tty
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from pathlib import Path
from urllib.parse import urlsplit

from firmware_proto.framing import FRAMERS, Frame
from gateway.links.mqtt.broker import Broker
from gateway.model.errors import RunError
from gateway.model.settings import MqttSettings, SerialSettings

# Told the node that the topic or port names, if any, and a message.
OnMessage = Callable[[str | None, bytes], None]

CONSOLE_LINE_BYTES = 64


class Carrier(ABC):
    """It can be opened again after it is closed. What cannot be sent at once is lost."""

    @abstractmethod
    async def open(self) -> None:
        """Raises RunError."""

    @abstractmethod
    async def close(self) -> None: ...

    @abstractmethod
    def send(self, node: str, payload: bytes) -> bool: ...


def carrier_for(
    link: MqttSettings | SerialSettings, on_message: OnMessage, *, console: bool = False
) -> Carrier:
    if isinstance(link, MqttSettings):
        return _Topics(link, on_message)
    if link.port.lower().startswith("socket://"):
        return _Listener(link, on_message, console)
    if "://" in link.port:
        raise RunError(f"motes cannot serve {link.port}; use a path or socket://HOST:PORT")
    return _Terminal(link, on_message, console)


class BrokerEnd(Carrier):
    """It sends to, and is told of, whole topics."""

    def __init__(
        self, settings: MqttSettings, topics: Sequence[str], on_topic: Callable[[str, bytes], None]
    ) -> None:
        if settings.client_id:  # with the gateway's own id, each would throw the other off
            settings = dataclasses.replace(settings, client_id=f"{settings.client_id}-motes")
        self._settled = asyncio.Event()
        self._broker = Broker(
            settings, topics, lambda topic, payload, _: on_topic(topic, payload), self._settled.set
        )
        self._retained: dict[str, bytes] = {}

    async def open(self) -> None:
        self._settled.clear()
        self._broker.start()
        await self._settled.wait()
        if not self._broker.up:
            await self.close()
            raise RunError(f"{self._broker.name}: {self._broker.problem}")
        for topic, payload in self._retained.items():
            self._broker.publish(topic, payload, retain=True)

    async def close(self) -> None:
        await self._broker.close()

    def send(self, node: str, payload: bytes) -> bool:
        return self.publish(node, payload)

    def publish(self, topic: str, payload: bytes, *, retain: bool = False) -> bool:
        """What is retained is published again at each opening."""
        if retain:
            self._retained[topic] = payload
        return self._broker.publish(topic, payload, retain=retain)


class _Topics(BrokerEnd):
    def __init__(self, settings: MqttSettings, on_message: OnMessage) -> None:
        self._up = f"{settings.prefix}/up/"
        super().__init__(
            settings,
            [f"{settings.prefix}/down/+"],
            lambda topic, payload: on_message(topic.rpartition("/")[2], payload),
        )

    def send(self, node: str, payload: bytes) -> bool:
        return self.publish(self._up + node, payload)


class _Line(Carrier):
    """A serial line. As a `console` it echoes, prompts and cuts long lines, like a shell."""

    def __init__(self, settings: SerialSettings, on_message: OnMessage, console: bool) -> None:
        self._settings, self._on_message = settings, on_message
        self._console = console and settings.framing == "lines"
        self._framer = FRAMERS[settings.framing]()
        self._loop = asyncio.get_running_loop()
        self._descriptor: int | None = None
        self._typed = b""

    def send(self, node: str, payload: bytes) -> bool:
        return self._write(self._framer.wrap(Frame(payload, crc=False)))

    def _attach(self, descriptor: int) -> None:
        self._detach()
        os.set_blocking(descriptor, False)
        self._descriptor = descriptor
        self._loop.add_reader(descriptor, self._read, descriptor)
        if self._console:
            self._write(b"main(): This is a simulated mote\n> ")

    def _detach(self) -> None:
        if self._descriptor is not None:
            self._loop.remove_reader(self._descriptor)
            os.close(self._descriptor)
            self._descriptor = None

    def _write(self, raw: bytes) -> bool:
        with contextlib.suppress(OSError):
            return self._descriptor is not None and os.write(self._descriptor, raw) == len(raw)
        return False

    def _read(self, descriptor: int) -> None:
        try:
            received = os.read(descriptor, 65_536)
        except BlockingIOError:
            return
        except OSError:
            received = b""
        if not received:
            self._detach()
        if self._console:
            *lines, self._typed = (self._typed + received).split(b"\n")
            received = b"".join(line[:CONSOLE_LINE_BYTES] + b"\n" for line in lines)
            self._write(received.replace(b"\n", b"\r\n> "))
        for item in self._framer.feed(received):
            if isinstance(item, Frame):
                self._on_message(self._settings.node, item.payload)


class _Terminal(_Line):
    """A pseudo-terminal behind the port's name, as udev gives a board one."""

    _far_end: int | None = None

    async def open(self) -> None:
        path = Path(self._settings.port)
        near, self._far_end = os.openpty()
        tty.setraw(self._far_end)
        self._attach(near)
        try:
            path.unlink(missing_ok=True)
            path.symlink_to(os.ttyname(self._far_end))
        except OSError as error:
            raise RunError(
                f"cannot make {path}: {error.strerror}; name a port that you may create"
            ) from None

    async def close(self) -> None:
        if self._far_end is not None:
            with contextlib.suppress(OSError):
                Path(self._settings.port).unlink()
            self._detach()
            os.close(self._far_end)
            self._far_end = None


class _Listener(_Line):
    """A TCP serial server. A new client takes the place of the last."""

    _server: socket.socket | None = None

    async def open(self) -> None:
        try:
            url = urlsplit(self._settings.port)
            self._server = socket.create_server((url.hostname or "", url.port or 0))
        except (OSError, ValueError) as error:
            raise RunError(f"cannot listen on {self._settings.port}: {error}") from None
        self._server.setblocking(False)
        self._loop.add_reader(self._server, self._accept, self._server)

    async def close(self) -> None:
        self._detach()
        if self._server:
            self._loop.remove_reader(self._server)
            self._server.close()
            self._server = None

    def _accept(self, server: socket.socket) -> None:
        with contextlib.suppress(OSError):
            client, _ = server.accept()
            client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._attach(client.detach())
