"""Opening a serial device or URL, as a descriptor that an event loop can watch."""

import contextlib
import errno
import os
import socket
import termios
import threading
from pathlib import Path
from typing import Protocol
from urllib.parse import urlsplit

import serial

from gateway.links.connection import LinkError
from gateway.links.opening import dial, keep_alive
from gateway.links.serial.access import how_to_open
from gateway.model.errors import reason
from gateway.model.settings import SerialSettings

# pyserial raises all of these, and termios.error is not an OSError.
_FAILURES = (OSError, ValueError, NotImplementedError, termios.error)


class Device(Protocol):
    def fileno(self) -> int: ...

    def close(self) -> None: ...


def open_device(settings: SerialSettings) -> Device:
    """Open and lock a port, for os.read and os.write without blocking. Raises LinkError.

    The call itself may block for some seconds.
    """
    device: Device
    if settings.port.lower().startswith("socket://"):
        # Not by pyserial, which leaves Nagle's algorithm on and discards the first bytes.
        device = dial(*_address(settings.port))
    elif "://" in settings.port:
        port = _open_serial(settings, timeout_s=0.2)
        if isinstance(tcp := getattr(port, "_socket", None), socket.socket):  # of rfc2217://
            keep_alive(tcp)
        device = _Pumped(port)
    else:
        device = _open_serial(settings, timeout_s=0)
        _keep_lines_on_close(device.fileno())
    os.set_blocking(device.fileno(), False)
    return device


def is_replaced(path: str, descriptor: int) -> bool:
    """Whether `path` now names another device than the one that is open."""
    try:
        return Path(path).stat().st_rdev != os.fstat(descriptor).st_rdev
    except OSError:
        return False  # a port that works is worth keeping, even if it has lost its name


def _address(url: str) -> tuple[str, int]:
    with contextlib.suppress(ValueError):
        parts = urlsplit(url)
        if parts.hostname and parts.port:
            return parts.hostname, parts.port
    raise LinkError("write it as socket://HOST:PORT")


def _open_serial(settings: SerialSettings, timeout_s: float) -> serial.Serial:
    try:
        port = serial.serial_for_url(
            settings.port, settings.baud, timeout=timeout_s, exclusive=True, do_not_open=True
        )
        # Before opening, or a pseudo-terminal would raise. Linux still raises both for a moment.
        port.dtr, port.rts = settings.dtr, settings.rts
        port.open()
    except _FAILURES as error:
        raise LinkError(_explain(error, settings.port)) from None
    return port


def _keep_lines_on_close(descriptor: int) -> None:
    """Many boards reset when DTR rises. If it never falls, a restart of ours leaves them be."""
    with contextlib.suppress(termios.error):
        attributes = termios.tcgetattr(descriptor)
        attributes[2] &= ~termios.HUPCL
        termios.tcsetattr(descriptor, termios.TCSANOW, attributes)


def _explain(error: Exception, port: str) -> str:
    match getattr(error, "errno", None):
        case errno.ENOENT:
            return "no such port; is it plugged in? `motegate ports` lists them"
        case errno.EACCES | errno.EPERM:
            return f"permission denied; {how_to_open(port)}"
        case errno.EAGAIN | errno.EBUSY:
            return f"in use by {_holder(port)}; stop that, or name another port"
    if "Inappropriate ioctl" in str(error):
        return "not a serial port; `motegate ports` lists them"
    return f"cannot open it: {reason(error)}"


def _holder(port: str) -> str:
    """The process that has locked a port, or failing that has it open, as far as /proc tells."""
    device, found = os.path.realpath(port), "another program"
    for process in Path("/proc").glob("[0-9]*"):
        with contextlib.suppress(OSError):
            for entry in (process / "fd").iterdir():
                with contextlib.suppress(OSError):
                    if str(entry.readlink()) == device:
                        name = (process / "comm").read_text(errors="replace").strip()
                        found = f"{name} (process {process.name})"
                        if "lock:" in (process / "fdinfo" / entry.name).read_text():
                            return found
    return found


class _Pumped:
    """Gives a descriptor to a port that has none, such as rfc2217://, with a thread each way."""

    def __init__(self, port: serial.Serial) -> None:
        self._port = port
        self._ours, self._theirs = socket.socketpair()
        self._theirs.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 4096)
        self._closed = False
        for pump in (self._inward, self._outward):
            threading.Thread(target=pump, name="pump", daemon=True).start()

    def fileno(self) -> int:
        return self._theirs.fileno()

    def close(self) -> None:
        self._closed = True
        self._theirs.close()

    def _inward(self) -> None:
        with contextlib.suppress(Exception):  # whatever it is, the reader sees a hang-up
            while not self._closed:
                self._ours.sendall(self._port.read(self._port.in_waiting or 1))
        with contextlib.suppress(OSError):
            self._ours.shutdown(socket.SHUT_RDWR)
        self._ours.close()
        with contextlib.suppress(*_FAILURES):
            self._port.close()

    def _outward(self) -> None:
        with contextlib.suppress(Exception):
            while outgoing := self._ours.recv(4096):
                self._port.write(outgoing)
        self._closed = True
