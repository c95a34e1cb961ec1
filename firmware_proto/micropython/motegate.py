"""A motegate node for MicroPython, which speaks JSON over MQTT. Copy this file to the board.

Hand `Node` a client like `umqtt.simple.MQTTClient`, and call `poll` often.
"""

import json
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
        body.update(optional)
        return json.dumps(body)

    def wake_in_ms(self) -> int:
        return min(self.report_in_ms, self.lease_left_ms or self.report_in_ms)

    def _begin_boot(self) -> None:
        self.boot = self._new_boot()
        self.cmd = self.lease_left_ms = self.report_in_ms = 0


class Node:
    """One node on one broker. It begins at its top level, and keeps its lease while offline.

    `set_level(level)` drives the sensor. `readings()` gives a report's optional keys.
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
    ) -> None:
        self.rules = Rules(id, top_level, top_level, every_ms)
        self._client = client
        self._set_level = set_level
        self._readings = readings
        self._up = f"{prefix}/up/{id}".encode()
        self._down = f"{prefix}/down/{id}".encode()
        self._online = False
        self._level = -1
        self._last_ms = time.ticks_ms()
        client.set_callback(self._on_message)

    def poll(self) -> int:
        """Do all that is due, connecting first if need be. Returns the ms until more is."""
        self._catch_up()
        try:
            if self._online:
                self._client.check_msg()
            if not self.rules.report_in_ms:
                self._report()
        except OSError:
            self._go_offline()
        return self.rules.wake_in_ms()

    def _report(self) -> None:
        # Made first, so that a broker that is down is tried once an interval, and no oftener.
        report = self.rules.report(self._readings())
        if not self._online:
            self._client.connect()
            self._client.subscribe(self._down)
            self._online = True
        self._client.publish(self._up, report.encode())

    def _go_offline(self) -> None:
        self._online = False
        # umqtt's own `disconnect` would write to the dead socket, and so never close it.
        if getattr(self._client, "sock", None):
            self._client.sock.close()

    def _on_message(self, topic: bytes, payload: bytes) -> None:
        if topic == self._down:
            self._catch_up()
            self.rules.take(payload)
            self._catch_up()

    def _catch_up(self) -> None:
        now_ms = time.ticks_ms()
        self.rules.elapse(time.ticks_diff(now_ms, self._last_ms))
        self._last_ms = now_ms
        if self._level != self.rules.level:
            self._level = self.rules.level
            self._set_level(self._level)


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
