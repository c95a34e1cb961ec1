"""The C library, built for this machine and called through ctypes."""

import ctypes
import subprocess
from ctypes import byref, c_float, c_int32, c_size_t, c_uint8, c_uint32, c_void_p
from pathlib import Path

FOLDER = Path(__file__).resolve().parents[2] / "firmware_proto" / "c"
SOURCES = sorted(FOLDER.glob("*.c"))
STRICT = ["-std=c99", "-Wall", "-Wextra", "-Werror", "-Wpedantic", "-Wconversion", "-Wshadow"]
OK, RENEWED, IGNORED, INVALID, NO_SPACE = range(5)
SIGNATURE_SIZE = 7
FRAMINGS = {"cobs": 0, "lines": 1}
READINGS = {None: 0, "mv": 1, "pct": 2, "max_level": 3}

NewBoot = ctypes.CFUNCTYPE(c_uint32)
Put = ctypes.CFUNCTYPE(None, c_void_p, c_uint8)
Opaque = c_uint32 * 64  # room for an mg_node or an mg_reader


class CReport(ctypes.Structure):
    _fields_ = (("bytes", c_void_p), ("size", c_size_t), ("private", c_size_t * 2))


class Library:
    def __init__(self, compiler, folder):
        path = Path(folder) / "libmotegate.so"
        subprocess.run(
            [compiler, *STRICT, "-O2", "-shared", "-fPIC", *SOURCES, "-o", path], check=True
        )
        self.c = ctypes.CDLL(str(path))
        self.c.mg_level.restype = c_uint8
        self.c.mg_report_due.restype = ctypes.c_bool
        self.c.mg_wake_in_ms.restype = c_uint32
        self.c.mg_read.restype = c_size_t

    def hmac(self, key, message):
        digest = ctypes.create_string_buffer(32)
        self.c.mg_hmac(key, len(key), message, c_size_t(len(message)), digest)
        return digest.raw

    def node(self, **settings):
        return CNode(self.c, **settings)

    def read(self, framing, stream):
        """The messages that mg_read finds."""
        reader, read, kind = Opaque(), self.c.mg_read, FRAMINGS[framing]
        return [bytes(reader)[:size] for byte in stream if (size := read(reader, kind, byte))]

    def write(self, framing, message):
        out = bytearray()
        put = Put(lambda _, byte: out.append(byte))
        self.c.mg_write(FRAMINGS[framing], message, c_size_t(len(message)), put, None)
        return bytes(out)


class CNode:
    def __init__(self, c, id, top_level, level, every_ms, boots, key=None):
        self.key = key and bytes.fromhex(key)
        self.c, self.state, self.new_boot = c, Opaque(), NewBoot(iter(boots).__next__)
        text = None if id is None else str(id).encode()
        self.started = c.mg_start(
            self.state, text, top_level, level, c_uint32(every_ms), self.new_boot
        )

    def set_counters(self, n, cmd):
        """Reach into mg_node, for states that would take billions of reports."""
        self.state[1:3] = n, cmd

    def elapse(self, ms):
        self.c.mg_elapse(self.state, c_uint32(ms), self.new_boot)

    def take(self, payload):
        message = payload, c_size_t(len(payload))
        if self.key:
            self.status = self.c.mg_take_signed(self.state, self.key, *message, self.new_boot)
        else:
            self.status = self.c.mg_take(self.state, *message)
        return self.status == OK

    def level(self):
        return self.c.mg_level(self.state)

    def report_due(self):
        return self.c.mg_report_due(self.state)

    def wake_in_ms(self):
        return self.c.mg_wake_in_ms(self.state)

    def report(self, capacity=512, **optional):
        """The report's bytes. `statuses` then holds what each call returned."""
        buffer, report = ctypes.create_string_buffer(capacity), CReport()
        packed = self.c.mg_pack_report(
            self.state, self.level(), buffer, c_size_t(capacity), byref(report)
        )
        self.statuses = [packed, *self._add(byref(report), optional)]
        if not self.key:
            return buffer.raw[: report.size]
        signed = ctypes.create_string_buffer(bytes(SIGNATURE_SIZE) + buffer.raw)
        size = self.c.mg_sign(self.key, signed, c_size_t(report.size))
        return signed.raw[:size]

    def tiny(self, reading=None, value=0, capacity=512, level=None, **optional):
        """Likewise in the tiny form, where a `pct` is in hundredths."""
        buffer, report = ctypes.create_string_buffer(capacity), CReport()
        level = self.level() if level is None else level
        arguments = level, READINGS[reading], c_uint32(value), buffer, c_size_t(capacity)
        packed = self.c.mg_pack_tiny(self.state, *arguments, byref(report))
        self.statuses = [packed, *self._add(byref(report), optional)]
        return buffer.raw[: report.size]

    def _add(self, report, keys):
        for key, value in keys.items():
            if isinstance(value, dict):
                yield self.c.mg_open_data(report)
                yield from self._add(report, value)
            elif isinstance(value, str):
                yield self.c.mg_add_text(report, key.encode(), value.encode())
            elif isinstance(value, float):
                yield self.c.mg_add_float(report, key.encode(), c_float(value))
            else:
                yield self.c.mg_add_int(report, key.encode(), c_int32(value))
