"""The MicroPython node against brokers that fail, in virtual time."""

import json
import math
import runpy
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

from firmware_proto.micropython import motegate
from tests.firmware.board import machine
from tests.firmware.board.umqtt import simple

WELCOME, GRANTED, PONG = b"\x20\x02\0\0", b"\x90\x03\0\1\0", b"\xd0\0"
HANG_UP = "hang up"
DOWN = b"motegate/down/esp-1"
LEASE_MS = 100_000


class Hung(BaseException):
    """A call that would never have returned."""


class Clock:
    """MicroPython's `time`. Its ticks wrap, a minute after the start."""

    now_ms = 0

    def ticks_ms(self):
        return (self.now_ms - 60_000) % 2**30

    def ticks_diff(self, a, b):
        return (a - b + 2**29) % 2**30 - 2**29

    def sleep_ms(self, ms):
        self.now_ms += ms


def publication(payload, kind=0x30):
    body, size = len(DOWN).to_bytes(2) + DOWN + payload, b""
    rest = len(body)
    while rest > 127:
        size, rest = size + bytes([128 + rest % 128]), rest // 128
    return bytes([kind]) + size + bytes([rest]) + body


class Socket:
    """MicroPython's socket, with a broker behind it that gives the network's `answers`."""

    def __init__(self, network):
        self.network, self.waiting, self.timeout = network, bytearray(), None
        self.hung_up = self.closed = self.clogged = False
        self._kind = None

    def settimeout(self, timeout):
        self.timeout = timeout

    def setblocking(self, blocking):
        self.timeout = None if blocking else 0

    def connect(self, address):
        if self.network.answers.get("tcp") == HANG_UP:
            raise OSError(104)
        if "tcp" in self.network.answers:
            self._block()

    def close(self):
        self.closed = True

    def give(self, *parts):
        for part in parts:
            self.hung_up |= part == HANG_UP
            self.waiting += b"" if part == HANG_UP else part

    def read(self, size):
        if size > 50_000:
            raise MemoryError
        if self.network.answers.get("chatter") and not self.hung_up:
            self.network.clock.sleep_ms(1)
            self.waiting += PONG * (not self.waiting)
        if len(self.waiting) < size and not self.hung_up and self.timeout != 0:
            self._block()
        taken, self.waiting = self.waiting[:size], self.waiting[size:]
        return bytes(taken) if taken or self.hung_up or not size else None

    def write(self, data, size=None):
        if self.clogged:
            return None if self.timeout == 0 else self._block()
        data = data[:size]
        if self._kind == 0x30:
            self.network.reports.append(json.loads(data[data.index(b"{") :]))
        if self._kind is None and data[0] == 0xC0:
            self.network.pings += 1
            self.give(*self.network.answers[0xC0])
        elif self._kind is None and data:
            self._kind = data[0]
        else:
            self.give(*self.network.answers.get(self._kind, ()))
            self._kind = None
        return len(data)

    def _block(self):
        if self.timeout is None:
            raise Hung
        self.network.clock.sleep_ms(1000 * self.timeout)
        raise OSError(110)


class Network:
    """Also MicroPython's `socket` module."""

    def __init__(self):
        self.clock, self.sockets, self.reports, self.pings = Clock(), [], [], 0
        self.mend()

    def mend(self):
        self.answers = {0x10: [WELCOME], 0x82: [GRANTED], 0xC0: [PONG]}

    def socket(self):
        self.sockets.append(Socket(self))
        return self.sockets[-1]

    def getaddrinfo(self, host, port):
        if "dns" in self.answers:
            self.clock.sleep_ms(30_000)
            raise OSError(-202)
        return [[(host, port)]]

    def command(self, level, every_ms=10_000):
        keys = {"id": "esp-1", "boot": self.reports[-1]["boot"], "cmd": 1, "level": level}
        keys |= {"every_ms": every_ms, "lease_ms": LEASE_MS, "fallback": 3}
        self.sockets[-1].give(publication(json.dumps(keys).encode()))


@pytest.fixture
def network(monkeypatch):
    network = Network()
    monkeypatch.setattr(motegate, "time", network.clock)
    monkeypatch.setattr(simple, "socket", network)
    return network


class Board:
    """A node that has just been lowered to level 0, on a lease."""

    def __init__(self, network, client=simple.MQTTClient, every_ms=10_000, readings=dict):
        self._clock, self.levels = network.clock, []
        self.node = motegate.Node(client("esp-1", "pi"), "esp-1", 4, self._set_level, readings)
        self.node.poll()
        network.command(0, every_ms)
        self.node.poll()
        assert self.level_at(0) == 0

    def run(self, for_ms):
        end_ms = self._clock.now_ms + for_ms
        while self._clock.now_ms < end_ms:
            self._clock.sleep_ms(min(self.node.poll(), 250))

    def level_at(self, ms):
        return [level for at_ms, level in self.levels if at_ms <= ms][-1]

    def _set_level(self, level):
        self.levels.append((self._clock.now_ms, level))


# What the open connection gives next, and how the broker answers from then on.
FAULTS = {
    "refused": ([HANG_UP], {"tcp": HANG_UP}),
    "unreachable": ([HANG_UP], {"tcp": None}),
    "no such name": ([HANG_UP], {"dns": None}),
    "wrong password": ([HANG_UP], {0x10: [b"\x20\x02\0\x05", HANG_UP]}),
    "hangs up at once": ([HANG_UP], {0x10: [HANG_UP]}),
    "is a web server": ([HANG_UP], {0x10: [b"HTTP/1.1 400"]}),
    "accepts and says nothing": ([HANG_UP], {0x10: []}),
    "refuses the subscription": ([HANG_UP], {0x82: [b"\x90\x03\0\1\x80"]}),
    "never answers the subscription": ([HANG_UP], {0x82: []}),
    "answers another subscription": ([HANG_UP], {0x82: [b"\x90\x03\0\7\0"]}),
    "chatters for ever": ([HANG_UP], {0x82: [], "chatter": True}),
    "stops within the answer": ([HANG_UP], {0x82: [GRANTED[:2]]}),
    "hangs up within a packet": ([b"\x30", HANG_UP], {}),
    "stops within a packet": ([publication(b"{}")[:9]], {}),
    "sends at QoS 2": ([publication(b"{}", 0x34)], {}),
    "sends a bad ping": ([b"\xd0\x01"], {}),
    "goes deaf": ([], {0xC0: []}),
}


@pytest.mark.parametrize("fault", [*FAULTS, "stops reading"])
def test_the_lease_runs_out_on_time_and_the_node_comes_back(network, fault):
    board, first = Board(network), network.sockets[0]
    gives, answers = FAULTS.get(fault, ([], {}))
    first.give(*gives)
    first.clogged = fault == "stops reading"
    network.answers |= answers
    board.run(2 * LEASE_MS)
    assert board.level_at(30_000) == 0
    assert board.level_at(LEASE_MS + 250) == board.level_at(2 * LEASE_MS) == 3
    assert first.closed
    assert len(network.sockets) < 25

    network.mend()
    board.run(60_000)
    network.command(1)
    board.run(500)
    assert (network.reports[-1]["level"], board.node.problem) == (1, "")
    assert all(socket.closed for socket in network.sockets[:-1])


def test_with_an_old_umqtt_that_never_returns_the_sensor_is_up_first(network):
    class Old(simple.MQTTClient):
        def connect(self, clean_session=True):
            super().connect()

    board = Board(network, Old)
    network.sockets[0].give(HANG_UP)
    network.answers[0x10] = []
    with pytest.raises(Hung):
        board.run(LEASE_MS)
    assert board.level_at(LEASE_MS) == 3


def test_a_payload_too_big_for_the_board_is_passed_over(network):
    board = Board(network)
    network.sockets[0].give(publication(bytes(100_000)))
    board.run(20_000)
    assert (len(network.sockets), board.node.problem) == (1, "")


def test_a_node_that_seldom_reports_keeps_its_connection_alive(network):
    Board(network, every_ms=3_600_000).run(95_000)
    assert (network.pings, len(network.sockets)) == (3, 1)


# MicroPython's drivers for 1-Wire and DHT sensors raise the second.
@pytest.mark.parametrize("error", [OSError(19), Exception("CRC error"), ZeroDivisionError()])
def test_a_gauge_that_fails_does_not_silence_the_node(network, error):
    def readings():
        raise error

    Board(network, readings=readings).run(25_000)
    assert (len(network.reports), len(network.sockets)) == (4, 1)


def test_a_reading_that_is_no_number_is_sent_as_absent(network):
    Board(network, readings=lambda: {"lat": math.nan, "mv": 3.5e3, "data": {"lux": (math.inf, 1)}})
    report = network.reports[-1]
    assert (report["lat"], report["mv"], report["data"]) == (None, 3500, {"lux": [None, 1]})


def test_a_broker_that_limits_the_keepalive_is_explained(network):
    network.answers[0x10] = [b"\x20\x02\0\x02", HANG_UP]
    node = motegate.Node(simple.MQTTClient("esp-1", "pi"), "esp-1", 4, print)
    node.poll()
    assert "keepalive" in node.problem


def test_the_example_says_once_that_its_password_is_wrong_and_goes_on(network, monkeypatch, capsys):
    def sleep_ms(ms):
        network.clock.sleep_ms(ms)
        if network.clock.now_ms > 35_000:
            network.mend()
        if len(network.reports) == 1:
            network.command(2)
        if len(network.reports) == 2:
            seen.update(sys._getframe(1).f_globals)
            raise KeyboardInterrupt

    seen = {}
    modules = {"machine": machine, "motegate": motegate, "umqtt.simple": simple}
    for name, module in (modules | {"time": SimpleNamespace(sleep_ms=sleep_ms)}).items():
        monkeypatch.setitem(sys.modules, name, module)
    network.answers[0x10] = [b"\x20\x02\0\x05", HANG_UP]
    with pytest.raises(KeyboardInterrupt):
        runpy.run_path(Path(motegate.__file__).with_name("main.py"))
    assert capsys.readouterr().out.count("refused the user name or the password") == 1
    assert (network.reports[-1]["mv"], seen["sensor"].duty) == (3700, 32767)
    assert seen["watchdog"].feeds > 1000
