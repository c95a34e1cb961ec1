"""What must hold of the Python readers, whatever the bytes. `make fuzz` searches for exceptions."""

import msgpack

from firmware_proto import BadMessage, Command, Form, Frame, Noise, decode, encode, sign, verify
from firmware_proto.codec import decode_with_ignored
from firmware_proto.framing import FRAMERS
from firmware_proto.messages import COMMAND_MAX_BYTES, INT32_MAX, REPORT_MAX_BYTES, UINT32_MAX
from firmware_proto.signing import unverified
from tests.firmware.c_library import INVALID
from tests.wire.python_node import PythonNode
from tests.wire.vectors import FRAMES, MESSAGES, RULES, SIGNING, raw

# After this command of a signing node's, any newer one begins a new boot.
LAST_OF_A_BOOT = Command(7, 0x12345678, INT32_MAX, 2, 5000, 9000, 3)
SEEDS = [
    encode(LAST_OF_A_BOOT._replace(cmd=INT32_MAX + 1), Form.COMPACT),
    *map(raw, MESSAGES + FRAMES + SIGNING["messages"]),
    *(bytes.fromhex(s["receive"]) for rule in RULES for s in rule["steps"] if "receive" in s),
    b'\x1b[0;32mI (77) mote: {"boot":1}\x1b[m \x1b[K\r\n',
    b"a colour code that a reset has cut short: \x1b[0",
]
KEY = SIGNING["keys"][0]["key"]
CAUSES = {"size", "form", "syntax", "key", "id", "nesting"}


def decoder(payload):
    """It raises only BadMessage, and what it accepts means the same in every form."""
    _verifies_only_its_own(payload)
    try:
        message, _, ignored = decode_with_ignored(payload, n=7)
    except BadMessage as refusal:
        assert refusal.cause in CAUSES  # noqa: PT017
        return
    assert all(type(n) is int and 0 <= n <= UINT32_MAX for n in (message.boot, message.cmd))
    assert ignored != {}
    assert all(getattr(message, k) is None and v is not None for k, v in (ignored or {}).items())
    if not isinstance(message, Command):
        message = message._replace(data=None)  # it is the node's own, and may be anything
    for form in (Form.MAP, Form.JSON, Form.COMPACT):
        again = encode(message, form)
        assert len(again) > REPORT_MAX_BYTES or decode(again) == (message, form)
    if not isinstance(message, Command) and message.level <= 30:
        _survives_as_tiny(message)


def framers(stream):
    """How a stream is split changes nothing, little is held back, and the next frame arrives."""
    step = 1 + sum(stream[:1]) % 97
    for make in FRAMERS.values():
        whole, pieces = make(), make()
        found = whole.feed(stream)
        split = [i for at in range(0, len(stream), step) for i in pieces.feed(stream[at:][:step])]
        assert _frames(found) == _frames(split)
        assert sum(len(item.raw) for item in found if isinstance(item, Noise)) <= len(stream)
        assert len(pieces.flush()) <= 2 * REPORT_MAX_BYTES
        good = Frame(stream[:REPORT_MAX_BYTES] or b"x")
        assert whole.feed(whole.wrap(good))[-1] == good
    _colours_change_nothing(stream[:REPORT_MAX_BYTES] + b"\n")


def agreement(library, payload):
    """C and Python read the same frames, and act alike on the same compact command."""
    for framing, make in FRAMERS.items():
        if framing == "lines" and b"\x1b[" in payload:
            continue  # only the gateway reads through a logger, and so passes over its colours
        frames = _frames(make().feed(payload))
        expected = [f.payload for f in frames if f.crc and len(f.payload) <= COMMAND_MAX_BYTES]
        assert library.read(framing, payload) == expected
    _agree_when_signed(library, payload)
    for id in (7, "oak-1"):
        settings = {"id": id, "top_level": 3, "level": 1, "every_ms": 5000}
        boots = [0x12345678, 200]
        c, python = library.node(**settings, boots=boots), PythonNode(**settings, boots=boots)
        taken = c.take(payload)
        if c.status == INVALID:
            assert not _is_compact_command(payload)
        else:
            assert python.take(_first_eight_items(payload)) == taken
        for _ in range(2):
            assert (c.report(), c.wake_in_ms()) == (python.report(), python.wake_in_ms())
            c.elapse(UINT32_MAX)
            python.elapse(UINT32_MAX)


def _colours_change_nothing(lines):
    coloured = b"\x1b[0;32mI " + lines.replace(b"\n", b"\x1b[0m\n\x1b[0;32mI ")
    read = FRAMERS["lines"]
    assert _frames(read().feed(coloured)) == _frames(read().feed(lines))


def _verifies_only_its_own(payload):
    key = bytes.fromhex(KEY)
    assert verify(key, sign(key, payload)) == payload
    try:
        verified = verify(key, payload) == unverified(payload)
    except BadMessage:
        verified = False
    assert verified == (payload == sign(key, unverified(payload)))


def _agree_when_signed(library, payload):
    """The input as it is; then with a good tag, which no fuzzer finds, early in a boot and late."""
    settings = {"id": 7, "top_level": 3, "level": 1, "every_ms": 5000, "key": KEY}
    settings["boots"] = [0x12345678, 200, 300, 400]
    c, python, key = library.node(**settings), PythonNode(**settings), bytes.fromhex(KEY)
    tagged, last = sign(key, payload), sign(key, encode(LAST_OF_A_BOOT, Form.COMPACT))
    for signed in (payload, tagged, last, tagged):
        taken, message = c.take(signed), unverified(signed)
        if c.status != INVALID:
            assert python.take(sign(key, _first_eight_items(verify(key, signed)))) == taken
        elif signed == sign(key, message) and len(signed) <= COMMAND_MAX_BYTES:
            assert not _is_compact_command(message)
        assert (c.report(), c.wake_in_ms()) == (python.report(), python.wake_in_ms())


def _survives_as_tiny(report):
    """It loses its id, and at most the rounding of one reading."""
    if len(payload := encode(report, Form.TINY)) > REPORT_MAX_BYTES:
        return
    again, form = decode(payload, report.n)
    assert (again, form) == (report._replace(id=None, mv=again.mv, pct=again.pct), Form.TINY)
    for sent, read, step in ((report.mv, again.mv, 1), (report.pct, again.pct, 0.01)):
        assert read == sent or abs(read - sent) <= 0.501 * step


def _frames(found):
    return [item for item in found if isinstance(item, Frame)]


def _is_compact_command(payload):
    try:
        message, form = decode(payload)
    except BadMessage:
        return False
    return isinstance(message, Command) and form is Form.COMPACT


def _first_eight_items(payload):
    """The spec lets a node stop reading there."""
    unpacker = msgpack.Unpacker(unicode_errors="replace")
    unpacker.feed(payload)
    unpacker.read_array_header()
    return msgpack.packb([unpacker.unpack() for _ in range(8)])
