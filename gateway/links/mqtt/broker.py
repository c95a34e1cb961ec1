"""A connection to an MQTT broker, for the gateway or for simulated motes."""

import asyncio
import secrets
import ssl
from collections.abc import Callable, Sequence
from itertools import count
from typing import Any
from urllib.parse import urlsplit
from weakref import WeakSet

from paho.mqtt.reasoncodes import ReasonCode

from gateway.links.connection import Connection, LinkError
from gateway.links.mqtt.credentials import Credentials, explain_tls, read_credentials
from gateway.links.mqtt.packets import PACKET_MAX_BYTES, PacketReader, publish_packet
from gateway.links.mqtt.paho_session import PahoSession
from gateway.links.opening import CONNECT_TIMEOUT_S, dial, open_in_thread
from gateway.model.errors import reason
from gateway.model.settings import MqttSettings

KEEPALIVE_S = 20
BACKLOG_MAX_BYTES = 4 << 20
_SHORTEST_ECHO_S, LONGEST_ECHO_S = 2, 10
# About 100 reports: enough to share the system calls, and few enough to keep the loop turning.
_READ_BYTES = 8192

# A broker throws off the older of two clients with one id, so this process gives each its own.
_started: WeakSet["Broker"] = WeakSet()


class Broker(Connection):
    """Subscribes to `topics` at each connection, and is `up` once that is granted.

    `on_message` gets the topic, the payload and whether it was retained. `will` is a topic and
    a payload that the broker retains when the connection ends, for whatever reason.
    """

    def __init__(
        self,
        settings: MqttSettings,
        topics: Sequence[str],
        on_message: Callable[[str, bytes, bool], None],
        on_change: Callable[[], None] = lambda: None,
        *,
        name: str = "",
        packet_max_bytes: int = PACKET_MAX_BYTES,
        check_in_s: float = 1,
        will: tuple[str, bytes] | None = None,
        on_oversized: Callable[[], None] = lambda: None,
    ) -> None:
        super().__init__(name or settings.name, on_change, check_in_s)
        self._packet_max_bytes = packet_max_bytes
        self.settings = settings
        self._topics = topics
        self._on_message = on_message
        self._on_oversized = on_oversized
        self._will = will
        # Random, since any name made from the site or the host has a twin on a cloned SD card.
        self._client_id = f"motegate{secrets.token_hex(7)}"
        self._credentials: Credentials | None = None
        self._client: PahoSession | None = None
        self._transport: asyncio.Transport | None = None
        self._reader = PacketReader()
        self._outgoing: list[bytes] = []
        self._heard = False
        self._flush_due = False

    @property
    def echo_wait_s(self) -> float:
        """How long to wait for our own message to come back, before taking it to be denied."""
        return min(max(10 * self.check_in_s, _SHORTEST_ECHO_S), LONGEST_ECHO_S)

    def start(self) -> None:
        """A site's `client_id` goes to the first connection, and then with -2, -3 and so on."""
        if wanted := self.settings.client_id:
            broker = self.settings.name
            taken = {each._client_id for each in _started if each.settings.name == broker}
            ids = (f"{wanted}-{k}" if k > 1 else wanted for k in count(1))
            self._client_id = next(id for id in ids if id not in taken)
            _started.add(self)
        super().start()

    async def close(self) -> None:
        await super().close()
        _started.discard(self)

    def publish(self, topic: str, payload: bytes, *, retain: bool = False) -> bool:
        """At QoS 0. While the broker is away nothing is kept for later, and this returns False."""
        if not (self.up and self._client):
            return False
        self._outgoing.append(publish_packet(topic, payload, retain))
        if not self._flush_due:
            self._flush_due = True
            self._loop.call_soon(self._flush)
        return True

    def forgo_will(self) -> None:
        """Leave nothing retained at a clean close."""
        self._will = None

    async def renew(self, credentials: Credentials) -> None:
        """Connect again if these differ from the ones in use."""
        in_use, self._credentials = self._credentials, credentials
        if in_use and in_use != credentials:
            await self.restart()

    async def _serve(self) -> None:
        url = urlsplit(self.settings.url)
        host, port = url.hostname or "", url.port or (8883 if url.scheme == "mqtts" else 1883)
        transport = await self._connect(host, port)
        client = self._new_client()
        try:
            self._client, self._transport = client, transport
            self._reader = PacketReader(self._packet_max_bytes)
            client.connect(host, port, KEEPALIVE_S)
            self._flush()
            await self._stay_open(CONNECT_TIMEOUT_S)
            if not self.up:
                raise LinkError("it does not answer in MQTT; check the port in `url`")
            while True:
                heard, self._heard = self._heard, False
                if not client.keep_alive(heard=heard):
                    raise LinkError("the broker stopped answering")
                self._flush()
                await self._stay_open(KEEPALIVE_S / 4)
        except asyncio.CancelledError:
            await self._say_goodbye(client)
            raise
        finally:
            self._client = self._transport = None
            self._outgoing.clear()
            transport.abort()

    def _new_client(self) -> PahoSession:
        client = PahoSession(
            self._client_id, self._outgoing.append, self._greeted, self._subscribed
        )
        assert self._credentials
        password: Any = self._credentials.password  # paho takes bytes too
        if self.settings.username:
            client.username_pw_set(self.settings.username, password)
        if self._will:
            client.will_set(*self._will, retain=True)
        return client

    async def _connect(self, host: str, port: int) -> asyncio.Transport:
        def prepare() -> Any:
            try:
                self._credentials = read_credentials(self.settings)
            except LinkError:
                if not self._credentials:  # otherwise the last that could be read may still work
                    raise
            return dial(host, port)

        socket = await open_in_thread(prepare)
        context = self._credentials.tls if self._credentials else None
        try:
            transport, _ = await self._loop.create_connection(
                lambda: _Stream(self._received, self._hung_up, self._lost),
                sock=socket,
                ssl=context,
                server_hostname=host if context else None,
                ssl_handshake_timeout=CONNECT_TIMEOUT_S if context else None,
            )
        except OSError as error:
            socket.close()
            raise LinkError(explain_tls(error) if context else reason(error)) from None
        return transport

    async def _say_goodbye(self, client: PahoSession) -> None:
        if not (self.up and self._transport):
            return
        if self._will:  # a clean disconnect discards the will
            self.publish(*self._will, retain=True)
        client.disconnect()
        self._flush()
        self._going_down()
        await asyncio.wait([self._lost], timeout=1)

    def _greeted(self, client: Any, code: ReasonCode) -> None:
        if code.is_failure:
            cure = ""
            if code in ("Not authorized", "Bad user name or password"):
                cure = "; check `username` and the password, and whether it wants a `client_id`"
            elif code == "Client identifier not valid":
                cure = f"; it does not take {self._client_id}, so give a `client_id` that it does"
            self._lose(f"the broker refuses us ({str(code).lower()}){cure}")
        elif self._topics:
            client.subscribe([(topic, 0) for topic in self._topics])
        else:
            self._subscribed([])

    def _subscribed(self, codes: list[ReasonCode]) -> None:
        # The first topic is the one that matters; the others only inform.
        if codes and codes[0].is_failure:
            self._lose(f"the broker's access list does not let us read {self._topics[0]}")
        else:
            self._came_up()

    def _received(self, received: bytes) -> None:
        if not (client := self._client):
            return
        self._flush_due = True  # the answers to all that has come leave in one write
        try:
            for packet in self._reader.feed(received):
                if isinstance(packet, tuple):  # a message
                    self._heard = True
                    self._on_message(*packet)
                elif packet is None:  # too large, and skipped
                    self._heard = True
                    self._on_oversized()
                elif not client.take(packet):
                    self._lose("it does not answer in MQTT; check the port in `url`")
                    break
        finally:
            self._flush()

    def _flush(self) -> None:
        self._flush_due = False
        if not (self._client and self._transport) or self._transport.is_closing():
            return
        if self._client.want_write():
            self._client.loop_write()
        if self._outgoing:
            self._transport.write(b"".join(self._outgoing))
            self._outgoing.clear()
            if self._transport.get_write_buffer_size() > BACKLOG_MAX_BYTES:
                self._lose("the broker takes no more from us")

    def _hung_up(self, error: BaseException | None) -> None:
        if isinstance(error, ssl.SSLError):
            self._lose(explain_tls(error))
        elif error and not isinstance(error, OSError):
            self._lose(f"cannot follow what it sends: {reason(error)}")
        elif self.up:
            twin = f"; is another client called {self._client_id}?"
            self._lose("the broker hung up" + twin * bool(self.settings.client_id))
        elif self.settings.url.lower().startswith("mqtts:"):
            self._lose("the broker hung up before greeting us; does it want a `cert_file`?")
        else:
            self._lose("the broker hung up before greeting us; does this port want mqtts://?")


class _Stream(asyncio.BufferedProtocol):
    """One connection's bytes. Once `lost` is done, it has no more to say."""

    def __init__(
        self,
        on_bytes: Callable[[bytes], None],
        on_end: Callable[[BaseException | None], None],
        lost: asyncio.Future[str],
    ) -> None:
        self._on_bytes, self._on_end, self._lost = on_bytes, on_end, lost
        self._buffer = memoryview(bytearray(_READ_BYTES))

    def get_buffer(self, sizehint: int) -> memoryview:
        return self._buffer

    def buffer_updated(self, nbytes: int) -> None:
        if self._lost.done():
            return
        try:
            self._on_bytes(bytes(self._buffer[:nbytes]))
        except Exception as error:  # paho's state is now unknown, so start afresh
            self._on_end(error)

    def connection_lost(self, exc: Exception | None) -> None:
        if not self._lost.done():
            self._on_end(exc)
