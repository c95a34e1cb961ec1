"""A real node on the rig: the rig holds its link, and so can stand between it and the gateway."""

from collections.abc import Callable, Coroutine, Iterator
from contextlib import contextmanager, suppress
from typing import Any, Literal

from firmware_proto.codec import decode, encode
from firmware_proto.framing import Frame, Noise
from firmware_proto.messages import BadMessage, Report
from firmware_proto.signing import is_signed, unverified
from gateway.model.settings import MqttSettings, SerialSettings
from sim_nodes.live.field import LiveField
from sim_nodes.live.node_line import NodeLine


class RealNode:
    """One of the site's nodes, on a port or at a broker's `mqtt://` URL.

    Set `loss` to lose that share of its messages each way, and `pct` to override the charge that it
    reports. `report` is its latest, and `console` the rest of its output. `Rig.reboot` calls
    `reset`.
    """

    def __init__(
        self,
        id: str,
        port: str,
        *,
        baud: int = 115200,
        framing: Literal["cobs", "lines"] = "cobs",
        prefix: str = MqttSettings.prefix,
        reset: Callable[[], object] | None = None,
        loss: float = 0,
        pct: float | None = None,
    ) -> None:
        self.id, self.reset, self.loss, self.pct = id, reset, loss, pct
        self.report: Report | None = None
        self.console = ""
        is_broker = str(port).lower().startswith(("mqtt://", "mqtts://"))
        self._link = (
            MqttSettings(port, prefix) if is_broker else SerialSettings(str(port), baud, framing)
        )
        self._crc, self._signs = True, False

    @contextmanager
    def released(self) -> Iterator[None]:
        """Let go of the port for the block, so that a flasher can have it."""
        self._run(self._detach())
        try:
            yield
        finally:
            self._run(self._reattach())

    def _attach(self, field: LiveField, run: Callable[[Coroutine[Any, Any, None]], None]) -> None:
        self._field, self._run = field, run
        node = next(node for node in field.swarm.site.nodes if node.id == self.id)
        self._top_level = field.swarm.site.hardware_of(node).top_level
        field.swarm.truth.place(node.id, node.position, field.swarm.site.hardware_of(node))
        field.relays[self.id] = self._command
        self._line = NodeLine(self._link, self._message, self._noise)
        self._line.connection.start()

    async def _detach(self) -> None:
        await self._line.connection.close()

    async def _reattach(self) -> None:
        self._line.connection.start()

    def _message(self, named: str | None, frame: Frame) -> None:
        with suppress(BadMessage):
            report, form = decode(unverified(frame.payload))
            if not isinstance(report, Report) or (named or str(report.id)) not in (self.id, "None"):
                return
            if self._field.keyring:  # the rig signs anew, so it must not pass off a bad tag
                self._field.keyring.check(self.id, frame.payload)
            self._signs = is_signed(frame.payload)
            self.report, self._crc, swarm = report, frame.crc, self._field.swarm
            self._field.catch_up()
            # Its true level is known only from its reports, so no command is blamed for it.
            swarm.truth.befell(self.id, min(report.level, self._top_level), 0, swarm.now)
            if self.pct is not None:
                report = report._replace(pct=self.pct, mah=None, mv=None)
            if swarm.rng.random() >= self.loss:
                report = report._replace(id=self.id if report.id is None else report.id)
                self._field.send(self.id, self._as_it_signs(encode(report, form)))

    def _command(self, payload: bytes) -> None:
        command, form = decode(unverified(payload))
        if self.report and self._field.swarm.rng.random() >= self.loss:
            message = encode(command._replace(id=self.report.id), form)
            self._line.send(self.id, Frame(self._as_it_signs(message), self._crc))

    def _as_it_signs(self, message: bytes) -> bytes:
        keyring = self._field.keyring
        return keyring.sign(self.id, message) if keyring and self._signs else message

    def _noise(self, noise: Noise) -> None:
        self.console = (self.console + noise.raw.decode(errors="replace"))[-100_000:]
