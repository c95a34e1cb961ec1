"""The wire over LoRaWAN, whichever server carries it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from firmware_proto.codec import decode_with_ignored, encode
from firmware_proto.messages import ID_RULE, BadMessage, Command, Form, Report, is_id
from gateway.links.dialects.dialect import (
    Dialect,
    DownlinkGone,
    News,
    Noted,
    Publication,
    Refused,
    Uplink,
)
from gateway.links.dialects.lorawan.chirpstack import Chirpstack
from gateway.links.dialects.lorawan.server import Event, Frame, Server
from gateway.links.dialects.lorawan.things_stack import ThingsStack
from gateway.links.refusals import refusal_for, sender
from gateway.model.networks import LorawanSettings, ServerReadings
from gateway.model.site import MAX_NODES

_MOST_DEVICES = 2 * MAX_NODES  # at the cap, the one heard longest ago is forgotten
_LEAP_AT_RESET = 1000
_PORT_TRUSTED_FOR = 3  # check-ins after an uplink on `f_port`, in which other ports are no mistake
_LATEST_COPY = 8  # reports by which a copy may trail the newest; any more is taken for a miscount
_NOTHING = ServerReadings()


@dataclass(slots=True)
class _Device:
    """What the server has said of a node, to add to its next report."""

    pct: float | None = None
    pct_reading_id: object = None
    newest: tuple[int | None, int] = (None, 0)  # the `boot` and `n` of its newest report
    place: ServerReadings = _NOTHING
    heard_at: float | None = None
    gap_s: float = 0  # between its last two uplinks
    on_port_at: float = -math.inf  # its last uplink on `f_port`
    # The frame counter starts again at a join, which is no boot, so `n` is that plus an offset.
    boot: int | None = None
    n: int = 0
    offset: int = 0
    address: object = None
    f_cnt: int = 0
    before_join: tuple[object, int] = (None, -1)  # its address then, and its last frame
    has_joined: bool = False

    def take_pct(self, report: Report) -> float | None:
        """A reading is news only once, so it is not spent on a copy, which will be dropped."""
        boot, n = self.newest
        if report.boot == boot and (n - report.n) % 2**32 <= _LATEST_COPY:
            return None
        pct, self.pct, self.newest = self.pct, None, (report.boot, report.n)
        return pct


class Lorawan(Dialect):
    def __init__(self, settings: LorawanSettings) -> None:
        self._settings = settings
        kind = Chirpstack if settings.server == "chirpstack" else ThingsStack
        self._server: Server = kind(settings.application, settings.f_port)
        self.topics = self._server.topics
        self._devices: dict[str, _Device] = {}
        # ChirpStack spells an EUI in small letters, and labels on devices in capitals.
        self._listed = {eui.lower(): eui for eui in settings.euis}

    def read(self, topic: str, payload: bytes, retained: bool, now: float) -> Sequence[News]:
        name = self._server.device_of(topic)
        node = self._listed.get(name, name)
        try:
            if retained:
                raise refusal_for("retained")
            if not is_id(node):
                raise BadMessage("id", f"the device's name must be an id: {ID_RULE}")
            return [self._news_of(node, self._server.read(topic, payload, now), now)]
        except BadMessage as refusal:
            return [Refused(node, refusal)]

    def write(self, node: str, command: Command, form: Form, now: float) -> Sequence[Publication]:
        name = node.lower() if self._listed.get(node.lower()) == node else node
        # Until its first command a node keeps a pace of its own, which may be any.
        gap_s = self._devices[node].gap_s if node in self._devices else 0
        expires_s = max(self._settings.terms.expires_s(command.every_ms / 1000), 1.5 * gap_s)
        return [self._server.downlink(name, encode(command, form), expires_s, now)]

    def _news_of(self, node: str, event: Event, now: float) -> News:
        device = self._devices.pop(node, None) or _Device()
        self._devices[node] = device
        if len(self._devices) > _MOST_DEVICES:
            del self._devices[next(iter(self._devices))]
        if event.pct is not None and (
            event.pct_reading_id is None or event.pct_reading_id != device.pct_reading_id
        ):
            device.pct, device.pct_reading_id = event.pct, event.pct_reading_id
        device.place = event.place or device.place
        device.has_joined |= event.joined
        if event.gone:
            return DownlinkGone(node)
        if (frame := event.frame) is None:
            return Noted(node, event.remark)
        device.gap_s = 0 if device.heard_at is None else now - device.heard_at
        device.heard_at = now
        if frame.port != self._settings.f_port:
            return self._news_of_another_port(node, device, frame, now)
        device.on_port_at = now
        report, form, ignored = decode_with_ignored(frame.payload, frame.f_cnt)
        if not isinstance(report, Report):
            raise refusal_for("command")
        sender(node, report)
        if form is Form.TINY:
            address, f_cnt = device.before_join
            if frame.address == address and frame.f_cnt <= f_cnt:
                return Noted(node, "a late copy of an uplink from before it joined again")
            report = report._replace(n=_report_number(device, frame, report.boot))
        from_server = device.place._replace(pct=device.take_pct(report))
        return Uplink(node, report, form, ignored, from_server)

    def _news_of_another_port(self, node: str, device: _Device, frame: Frame, now: float) -> News:
        """Any device may use other ports. The mistake is to send reports there, and only there."""
        f_port, check_in_s = self._settings.f_port, self._settings.longest_check_in_s
        if now - device.on_port_at > _PORT_TRUSTED_FOR * check_in_s and _is_a_report(frame):
            why = f"a report on port {frame.port}, but `f_port` is {f_port}"
            return Refused(node, BadMessage("f_port", why))
        return Noted(node, f"an uplink on port {frame.port}, which is not `f_port`")


def _is_a_report(frame: Frame) -> bool:
    try:
        return isinstance(decode_with_ignored(frame.payload, frame.f_cnt)[0], Report)
    except BadMessage:
        return False


def _report_number(device: _Device, frame: Frame, boot: int) -> int:
    """The `n` of a tiny report, which carries none: the frame counter, continued across joins.

    After a reset it leaps, so that the reset does not pass for a lease that has run out.
    """
    if device.boot is not None and (device.has_joined or frame.address != device.address):
        device.offset = device.n + (1 if boot == device.boot else _LEAP_AT_RESET) - frame.f_cnt
        if frame.address != device.address:
            device.before_join = device.address, device.f_cnt
    device.boot, device.address, device.has_joined = boot, frame.address, False
    device.f_cnt = frame.f_cnt
    device.n = (frame.f_cnt + device.offset) % 2**32
    return device.n
