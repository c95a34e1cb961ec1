"""C and Python, given the same seeded random traffic, do the same to the byte."""

import random
import struct

import pytest

from firmware_proto import Frame, decode
from firmware_proto.framing import FRAMERS
from tests.fuzz.properties import agreement
from tests.wire.python_node import PythonNode

SIZES = [2_000, pytest.param(100_000, marks=pytest.mark.slow)]
IDS = [None, 0, 7, 300, 2**32 - 1, 2**32 + 7, 2**64 - 1, "07", "oak", "oak-1", "x" * 64]
WIDTHS = dict(zip(b"\xca\xcb\xcc\xcd\xce\xcf\xd0\xd1\xd2\xd3", "fdBHIQbhiq", strict=True))


def uint32(rng):
    """Every width is as likely as any other, and so are its edges."""
    edge = 2 ** rng.randint(0, 32)
    return rng.choice([rng.randrange(edge), edge - 1, edge % 2**32])


def spell(value, rng):
    """The value in MessagePack, in any width that holds it."""
    if value is None:
        return b"\xc0"
    if isinstance(value, str):
        short = [bytes([0xA0 + len(value)])] if len(value) < 32 else []
        longer = [bytes([0xD9 + i]) + len(value).to_bytes(2**i) for i in range(3)]
        return rng.choice(short + longer) + value.encode()
    if value < 128 and rng.random() < 0.5:
        return bytes([value])
    while True:
        kind, code = rng.choice(list(WIDTHS.items()))
        try:
            packed = struct.pack(">" + code, value)
        except struct.error:
            continue
        if struct.unpack(">" + code, packed) == (value,):
            return bytes([kind]) + packed


def command_for(rules, rng):
    """Usually one that the node should act on; often one that is wrong in a single way."""
    step = rng.choice([0, 0, 1, 1, -1, 2**31 - 1, 2**31, uint32(rng)])
    items = [
        2,
        rng.choice([rules.id] * 6 + [rules.id and str(rules.id), rng.choice(IDS)]),
        rng.choice([rules.boot] * 9 + [uint32(rng)]),
        (rules.cmd + step) % 2**32,
        rng.choice([None, rng.randrange(5), rng.randrange(5), uint32(rng)]),
        uint32(rng),
        rng.choice([0, uint32(rng), uint32(rng)]),
        rng.choice([rng.randrange(5), uint32(rng)]),
        *[uint32(rng)] * rng.choice([0, 0, 0, 2]),
    ]
    if items[1] == 2**32 + 7:  # as a float it is no id, and a node with none need not check that
        items[1] = str(items[1])
    return bytes([0x90 + len(items)]) + b"".join(spell(item, rng) for item in items)


def readings(rng):
    signed = max(-(2**31), min(uint32(rng) * rng.choice([1, -1]), 2**31 - 1))
    every = {
        "mv": rng.randint(1, 70_000),
        "pct": rng.randint(0, 100),
        "temp_c": rng.randint(-100, 200),
        "hw": "h" * rng.randrange(40),
        "acc_m": rng.randint(0, 70_000),
        "data": {"count": signed},
    }
    return {key: value for key, value in every.items() if rng.random() < 0.4}


@pytest.mark.timeout(1800)
@pytest.mark.parametrize("count", SIZES)
def test_they_agree_on_sequences_of_commands(library, count):
    taken = expired = 0
    for seed in range(count):
        rng = random.Random(seed)
        top_level = rng.choice([1, 3, 255])
        settings = {
            "id": rng.choice(IDS),
            "top_level": top_level,
            "level": rng.randint(0, top_level),
            "every_ms": rng.randint(1, 99_999),
            "boots": [uint32(rng) for _ in range(9)],
        }
        c, python = library.node(**settings), PythonNode(**settings)
        for _ in range(8):
            boot, wake_ms = python.rules.boot, python.wake_in_ms()
            passed_ms = rng.choice([0, wake_ms, max(wake_ms - 1, 0), uint32(rng)])
            c.elapse(passed_ms)
            python.elapse(passed_ms)
            expired += python.rules.boot != boot
            command = command_for(python.rules, rng)
            was_taken = python.take(command)
            taken += was_taken
            assert c.take(command) == was_taken, seed
            assert c.report_due() == python.report_due(), seed
            if c.report_due():
                keys = readings(rng)
                assert c.report(**keys) == python.report(**keys), seed
            assert (c.level(), c.wake_in_ms()) == (python.level(), python.wake_in_ms()), seed
    assert taken > count
    assert expired > count / 4


@pytest.mark.timeout(1800)
@pytest.mark.parametrize("count", SIZES)
def test_they_agree_on_messages_whole_and_damaged(library, count):
    node = PythonNode(7, 3, 1, 5000, [0x12345678])
    for seed in range(count):
        rng = random.Random(seed)
        framing = rng.choice(list(FRAMERS))
        command = command_for(node.rules, rng)
        message = rng.choice([command, node.report(**readings(rng)), runs_of_bytes(rng)])
        framed = FRAMERS[framing]().wrap(Frame(message))
        assert library.write(framing, message) == framed, seed
        agreement(library, rng.choice([command, damaged(command, rng)]))
        agreement(library, rng.choice([framed, damaged(framed, rng)])[:1000])


def test_a_float_from_c_is_read_as_its_32_bit_value(library):
    node = library.node(id=7, top_level=3, level=1, every_ms=1, boots=[1])
    assert decode(node.report(pct=80.5, x=-0.25))[0][5:10] == (80.5, None, None, None, -0.25)
    assert decode(node.report(x=1.0, y=2.0, acc_m=2.5))[0].acc_m == 2.5


def runs_of_bytes(rng):
    """COBS has an edge at 254 bytes without a zero."""
    runs = [rng.choice([1, 5, rng.randint(248, 255)]) for _ in range(rng.randint(1, 2))]
    return b"\0".join(rng.randbytes(size).replace(b"\0", b"\1") for size in runs)


def damaged(sample, rng):
    at = rng.randrange(len(sample))
    return sample[:at] + rng.randbytes(rng.randrange(2)) + sample[at + rng.randrange(3) :]
