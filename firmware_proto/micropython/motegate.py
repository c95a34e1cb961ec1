"""A motegate node for MicroPython, which speaks JSON over MQTT. Copy this file to the board.

Hand `Node` a client like `umqtt.simple.MQTTClient`, and call `poll` often. `umqtt.robust` will not
do: it retries for ever inside a call, and no lease could run out meanwhile.
"""

import json
import math
import os
import time

TYPE_CHECKING = False  # MicroPython has no `typing`, and skips annotations
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

_UINT32_MAX = 0xFFFFFFFF
_INT32_MAX = 0x7FFFFFFF
_COMMAND_MAX_BYTES = 192
_COMMAND_KEYS = ("boot", "cmd", "every_ms", "lease_ms", "fallback")

_KEEPALIVE_S = 60  # for a client that has none: some brokers refuse 0
_PATIENCE_MS = 5000  # for the broker, in one call of `poll`
_LONGEST_CONNECT_MS = 60_000  # the timeout is for each step, and does not cover the name's lookup
_KEPT_BYTES = 512  # of a topic or a payload: more than any of ours, and little of a board's memory
_BAD_LOGIN = "the broker refused the user name or the password"
_REFUSALS = {
    (2,): "the broker refused the client id, or the keepalive as too long",
    (4,): _BAD_LOGIN,
    (5,): _BAD_LOGIN,
}


def random_boot() -> int:
    return int.from_bytes(os.urandom(4), "big")


class Rules:
    """The node's rules, with no I/O and no clock. Their numbers are those of the wire's spec."""

    def __init__(
        self,
        id: "str | int | None",
        top_level: int,
        level: int,
        every_ms: int,
        new_boot: "Callable[[], int]" = random_boot,
    ) -> None:
        self.id = id
        self.top_level = top_level
        self.level = level
        self.every_ms = every_ms
        self.fallback = 0
        self.n = 0
        self.cmd = self.lease_left_ms = self.report_in_ms = 0
        self._new_boot = new_boot
        self._begin_boot()

    def elapse(self, elapsed_ms: int) -> None:
        """Rule 5. Call it before `take`."""
        self.report_in_ms = max(0, self.report_in_ms - elapsed_ms)
        if self.lease_left_ms > elapsed_ms:
            self.lease_left_ms -= elapsed_ms
        elif self.lease_left_ms:
            self.level = max(self.level, min(self.fallback, self.top_level))
            self._begin_boot()

    def take(self, payload: bytes) -> None:
        """Rules 2 to 4. Any bytes are safe."""
        command = _read_command(payload)
        if not command or command["boot"] != self.boot:
            return
        if self.id is not None and command["id"] != str(self.id):
            return
        ahead = (command["cmd"] - self.cmd) & _UINT32_MAX
        if ahead > _INT32_MAX:
            return
        self.lease_left_ms = command["lease_ms"]
        if ahead:
            self.cmd = command["cmd"]
            self.every_ms = command["every_ms"]
            self.fallback = command["fallback"]
            self.level = min(command.get("level", self.level), self.top_level)
            self.report_in_ms = 0

    def report(self, optional: "dict[str, Any]") -> str:
        """The next report, with optional keys such as `{"mv": 3000}`."""
        self.n = (self.n + 1) & _UINT32_MAX
        self.report_in_ms = self.every_ms
        body = {"id": self.id, "boot": self.boot, "n": self.n, "level": self.level, "cmd": self.cmd}
        body.update(_finite(optional))
        return json.dumps(body)

    def packet(self, optional: "dict[str, Any]") -> bytes:
        return self.report(optional).encode()

    def wake_in_ms(self) -> int:
        return min(self.report_in_ms, self.lease_left_ms or self.report_in_ms)

    def _begin_boot(self) -> None:
        self.boot = self._new_boot()
        self.cmd = self.lease_left_ms = self.report_in_ms = 0


class Node:
    """One node on one broker. It begins at its top level, and keeps its lease while offline.

    `set_level(level)` drives the sensor. `readings()` gives a report's optional keys. `problem` is
    why it is offline, or empty. Each new one is printed. With a `key` it signs, which needs the
    file motegate_signing.py.
    """

    def __init__(
        self,
        client: "Any",
        id: str,
        top_level: int,
        set_level: "Callable[[int], object]",
        readings: "Callable[[], dict[str, Any]]" = dict,
        prefix: str = "motegate",
        every_ms: int = 10_000,
        key: "str | None" = None,
    ) -> None:
        self.rules = Rules(id, top_level, top_level, every_ms)
        if key:
            from motegate_signing import SigningRules

            self.rules = SigningRules(key, id, top_level, top_level, every_ms)
        self.problem = ""
        self._client = client
        self._set_level = set_level
        self._readings = readings
        self._up = f"{prefix}/up/{id}".encode()
        self._down = f"{prefix}/down/{id}".encode()
        self._online = False
        self._socket: _Socket | None = None
        self._level = -1
        self._last_ms = time.ticks_ms()
        self._ping_in_ms = 0
        if getattr(client, "keepalive", None) == 0:
            client.keepalive = _KEEPALIVE_S
        self._ping_every_ms = 500 * getattr(client, "keepalive", 0)
        client.set_callback(self._on_message)

    def poll(self) -> int:
        """Do all that is due, connecting first if need be. Returns the ms until more is."""
        self._catch_up()
        if self._online:
            self._attempt(self._listen)
        if not self.rules.report_in_ms and not self._attempt(self._report):
            # A broker that is down is tried once an interval, and no oftener.
            self.rules.report_in_ms = self.rules.every_ms
        if self._online and self._ping_every_ms:
            return min(self.rules.wake_in_ms(), self._ping_in_ms)
        return self.rules.wake_in_ms()

    def _attempt(self, step: "Callable[[], None]") -> bool:
        if self._socket:
            self._socket.be_patient()
        try:
            step()
        except Exception as error:  # umqtt also raises MQTTException, IndexError and AssertionError
            self._go_offline(error)
        self._catch_up()
        return self._online

    def _listen(self) -> None:
        self._client.check_msg()
        if self._ping_every_ms and not self._ping_in_ms:
            if self._socket:
                self._socket.expect_more()
            self._ping_in_ms = self._ping_every_ms
            self._client.ping()

    def _report(self) -> None:
        if not self._online:
            self._connect()
        try:
            readings = self._readings()
        except Exception as error:  # a gauge on a loose wire must not silence the node
            print("motegate: no readings:", repr(error))
            readings = {}
        if self._socket:
            self._socket.be_patient()  # however long those took
        self._client.publish(self._up, self.rules.packet(readings))

    def _connect(self) -> None:
        client = self._client
        self._cover_for(_LONGEST_CONNECT_MS)
        try:
            client.connect(timeout=_PATIENCE_MS // 1000)
        except TypeError:  # an old umqtt has no timeout, and may never return
            self._cover_for(_UINT32_MAX)
            client.connect()
        self._catch_up()
        if getattr(client, "sock", None):
            client.sock = self._socket = _Socket(client.sock, self._catch_up)
        client.subscribe(self._down)
        self._online, self.problem, self._ping_in_ms = True, "", self._ping_every_ms

    def _cover_for(self, blocked_ms: int) -> None:
        """Nothing can end the lease inside `connect`, so sense as if it had ended, if it might."""
        rules = self.rules
        if 0 < rules.lease_left_ms <= blocked_ms:
            self._drive(max(rules.level, min(rules.fallback, rules.top_level)))

    def _go_offline(self, error: Exception) -> None:
        self._online, self._socket = False, None
        problem = repr(error)
        if type(error).__name__ == "MQTTException":
            problem = _REFUSALS.get(error.args, problem)
        if problem != self.problem:
            print("motegate: offline:", problem)
        self.problem = problem
        # umqtt's own `disconnect` would write to the dead socket, and so never close it.
        try:  # noqa: SIM105 (MicroPython has no contextlib)
            self._client.sock.close()
        except (AttributeError, OSError):
            pass

    def _on_message(self, topic: bytes, payload: bytes) -> None:
        if topic == self._down:
            self._catch_up()
            self.rules.take(payload)
            self._catch_up()

    def _catch_up(self) -> None:
        now_ms = time.ticks_ms()
        elapsed_ms, self._last_ms = time.ticks_diff(now_ms, self._last_ms), now_ms
        self.rules.elapse(elapsed_ms)
        self._ping_in_ms = max(0, self._ping_in_ms - elapsed_ms)
        self._drive(self.rules.level)

    def _drive(self, level: int) -> None:
        if level != self._level:
            self._set_level(level)
            self._level = level


class _Socket:
    """Stands in for umqtt's socket, on which umqtt clears any timeout and then waits for ever.

    The real one never blocks. This one waits for it, calling `meanwhile`, until patience runs out.
    """

    def __init__(self, real: "Any", meanwhile: "Callable[[], None]") -> None:
        self._real, self._meanwhile = real, meanwhile
        self._blocking = self._heard = True
        real.setblocking(False)
        self.be_patient()

    def __getattr__(self, name: str) -> "Any":
        return getattr(self._real, name)

    def be_patient(self) -> None:
        self._since_ms = time.ticks_ms()

    def expect_more(self) -> None:
        """Raises if nothing has come since the last call."""
        if not self._heard:
            raise OSError("the broker does not answer a ping")
        self._heard = False

    def setblocking(self, blocking: bool) -> None:
        self._blocking = blocking

    def read(self, size: int) -> "bytes | None":
        kept = b""
        while size > 0:
            part = self._real.read(min(size, _KEPT_BYTES))
            if part is None and not self._blocking:
                return None
            if part == b"":
                raise OSError("the broker hung up")
            if part:
                self._heard, size = True, size - len(part)
                kept += part[: _KEPT_BYTES - len(kept)]
            self._wait(0 if part else 5)
        return kept

    def write(self, data: "Any", size: "int | None" = None) -> int:
        rest = (data.encode() if isinstance(data, str) else bytes(data))[:size]
        size = len(rest)
        while rest:
            sent = self._real.write(rest) or 0
            rest = rest[sent:]
            self._wait(0 if sent else 5)
        return size

    def _wait(self, ms: int) -> None:
        if time.ticks_diff(time.ticks_ms(), self._since_ms) > _PATIENCE_MS:
            raise OSError("the broker took too long")
        if ms:
            time.sleep_ms(ms)
        self._meanwhile()


def _finite(value: "Any") -> "Any":
    """With None for NaN and infinity, which MicroPython spells in a way that is not JSON."""
    if isinstance(value, dict):
        return {key: _finite(each) for key, each in value.items()}
    if isinstance(value, (list, tuple)):
        return [_finite(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _read_command(payload: bytes) -> "dict[str, Any] | None":
    """A command's values, with its id as text, or None if the bytes are anything else."""
    try:
        body = json.loads(payload) if len(payload) <= _COMMAND_MAX_BYTES else None
    except (ValueError, RuntimeError):  # the second is nesting too deep for the stack
        return None
    if not isinstance(body, dict) or "n" in body:
        return None
    keys = _COMMAND_KEYS + (() if body.get("level") is None else ("level",))
    if not all(_is_uint32(body.get(key)) for key in keys):
        return None
    command: dict[str, Any] = {key: int(body[key]) for key in keys}
    id = body.get("id")
    command["id"] = None if id is None else str(int(id) if _is_uint32(id) else id)
    return command if command["cmd"] and 1 <= command["every_ms"] <= _INT32_MAX else None


def _is_uint32(value: "Any") -> bool:
    return type(value) in (int, float) and 0 <= value <= _UINT32_MAX and value == int(value)
