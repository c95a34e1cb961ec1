"""A conversation with one node: it speaks only in answer to a report, so a sleepy node hears it."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from typing import NamedTuple

from firmware_proto.codec import decode_with_ignored, encode
from firmware_proto.framing import Frame, Noise
from firmware_proto.messages import BadMessage, Command, Form, Report, advance
from firmware_proto.signing import is_signed, sign, unverified, verify
from gateway.links.keyring import read_keyring
from gateway.links.refusals import sender
from gateway.model.settings import MqttSettings, SerialSettings
from gateway.model.site import Site
from sim_nodes.conform.readings import Readings
from sim_nodes.live.node_line import NodeLine

TRIES = 6  # reports that a node is given to obey in, for a radio's losses and a sensor's warming


class Broken(Exception):
    """The node broke the rule that was being tried."""


class Skipped(Exception):
    """The rule does not apply to this node. The message says why."""


class Warned(Exception):
    """The node may be sound, but this is often a mistake."""


class Heard(NamedTuple):
    report: Report
    at: float


class Bench:
    """`last` is the node's latest report. `sent` and `got` are the latest bytes each way.

    `boots` are all that it has had, in order. `reset` cuts its power and gives it back. `key` is
    the one that it signs with: as given, or else the site's, once it has been seen to sign.
    """

    last: Report

    def __init__(
        self,
        link: MqttSettings | SerialSettings,
        node: str | None,
        every_ms: int,
        site: Site | None = None,
        reset: Callable[[], Awaitable[None]] | None = None,
        key: bytes | None = None,
    ) -> None:
        self.key, self._keyring = key, read_keyring(site) if site and not key else None
        self.line = NodeLine(link, self._message, self._noise)
        self.node, self.every_ms = node, every_ms
        self.reset, self.readings = reset, Readings(site)
        self.boots: list[int] = []
        self.form, self._crc = Form.MAP, True
        self.sent = self.got = b""
        self.refused = self._other = ""
        self._inbox: asyncio.Queue[Heard] = asyncio.Queue()
        self._number = 0
        self._frames = 0  # the tiny form's `n`, which a LoRaWAN network would count
        self.wait_s = self._patience_s = 0.0

    @property
    def every_s(self) -> float:
        return self.every_ms / 1000

    async def meet(self, wait_s: float) -> None:
        """Wait for a first report. Until it obeys, the node keeps to an interval of its own."""
        self.wait_s = self._patience_s = wait_s
        await self.hear()

    def expect_its_own_interval(self) -> None:
        self._patience_s = self.wait_s

    async def hear(self, timeout_s: float | None = None) -> Heard:
        """The next report. Any that has waited is skipped: its sender may be asleep by now."""
        while self._inbox.qsize() > 1:
            self._inbox.get_nowait()
        timeout_s = timeout_s or self._patience_s
        try:
            heard = await asyncio.wait_for(self._inbox.get(), timeout_s)
        except TimeoutError:
            why = self.line.connection.problem or self.refused or self._why_never_heard()
            raise Broken(f"no report in {timeout_s:.3g} s" + (f": {why}" if why else "")) from None
        self.last = heard.report
        return heard

    def command(self, level: int | None, *, jump: int = 1, **keys: int) -> Command:
        """A command with a number that is newer than any so far."""
        self._number = advance(self.last.cmd, jump + (self._number - self.last.cmd) % 2**32 % 1000)
        plain = Command(self.last.id, self.last.boot, self._number, level, self.every_ms, 0, 0)
        return plain._replace(**keys)

    def send(self, message: Command | bytes) -> None:
        payload = message if isinstance(message, bytes) else encode(message, self.form)
        self.send_as_it_is(sign(self.key, payload) if self.key else payload)

    def send_as_it_is(self, payload: bytes) -> None:
        self.sent = payload
        self.line.send(self.node or "", Frame(payload, self._crc))

    async def insist(
        self, message: Command | bytes, obeyed: Callable[[Report], bool], complaint: str
    ) -> Heard:
        """Answer each report with the message, until one shows that it was obeyed."""
        for _ in range(TRIES):
            self.send(message)
            if obeyed((heard := await self.hear()).report):
                return heard
        raise Broken(complaint)

    async def settle(self, level: int, **keys: int) -> Command:
        """Have the node at a level, with no lease unless one is given."""
        await self.hear()
        command = self.command(level, **keys)
        complaint = f"it did not take command {command.cmd} and report level {level}"
        await self.insist(command, lambda r: (r.cmd, r.level) == (command.cmd, level), complaint)
        self._patience_s = max(10 * self.every_s, 3)
        return command

    async def expect_ignored(self, message: Command | bytes, complaint: str) -> None:
        before = self.last
        for _ in range(3):
            self.send(message)
            report = (await self.hear()).report
            if (report.boot, report.cmd, report.level) != (before.boot, before.cmd, before.level):
                raise Broken(complaint)

    async def watch(self, for_s: float, answer: Command | None = None) -> list[Heard]:
        """The reports of this long, up to the first of a new boot."""
        heard: list[Heard] = []
        boot, ends = self.last.boot, time.monotonic() + for_s
        while time.monotonic() < ends and self.last.boot == boot:
            if answer:
                self.send(answer)
            heard.append(await self.hear())
        return heard

    def _why_never_heard(self) -> str:
        if self.boots:
            return ""
        if self._other:
            return f"others report, such as {self._other}; is --node right?"
        if isinstance(link := self.line.link, SerialSettings):
            return f"does it send at {link.baud} baud, in the framing `{link.framing}`?"
        return f"does it publish to {link.prefix}/up/{self.node or 'ID'}, and may it?"

    def _message(self, named: str | None, frame: Frame) -> None:
        try:
            report, form, ignored = decode_with_ignored(unverified(frame.payload), self._frames)
            if not isinstance(report, Report):
                return
            node = sender(named or (self.node or "unnamed" if report.id is None else None), report)
            if node == (self.node or node):
                self._check_tag(node, frame.payload)
        except BadMessage as refusal:
            self.refused = f"a message was refused ({refusal}): {frame.payload.hex()}"
            return
        self.node = self.node or node
        if node == self.node:
            self.form, self._crc, self.got = form, frame.crc, frame.payload
            self._frames += 1
            self.readings.note(report, ignored, unverified(frame.payload), form)
            if report.boot not in self.boots[-1:]:
                self.boots.append(report.boot)
            self._inbox.put_nowait(Heard(report, time.monotonic()))
        else:
            self._other = node

    def _check_tag(self, node: str, payload: bytes) -> None:
        if self.key:
            verify(self.key, payload)
        elif self._keyring:
            self.key = self._keyring.key(node) if self._keyring.check(node, payload) else None
        elif is_signed(payload):
            raise BadMessage("tag", "it is signed, so give --key, or a site with [signing]")

    def _noise(self, noise: Noise) -> None:
        if noise.damaged:
            self.refused = f"a broken frame, so do baud and framing agree? {noise.raw[:60].hex()}"
