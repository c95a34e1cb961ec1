import hmac
import random

import pytest

from firmware_proto import sign
from tests.firmware.c_library import INVALID
from tests.firmware.test_agreement import command_for, damaged, readings, uint32
from tests.wire.python_node import PythonNode
from tests.wire.vectors import SIGNING, name, play, raw


@pytest.mark.parametrize(
    ("key", "message", "digest"),
    [
        (
            b"\x0b" * 20,
            b"Hi There",
            "b0344c61d8db38535ca8afceaf0bf12b881dc200c9833da726e9376c2e32cff7",
        ),
        (
            b"Jefe",
            b"what do ya want for nothing?",
            "5bdcc146bf60754e6a042426089575c75a003f089d2739839dec58b964ec3843",
        ),
    ],
)
def test_the_mac_gives_the_results_of_rfc_4231(library, key, message, digest):
    assert library.hmac(key, message).hex() == digest


def test_the_mac_agrees_with_python_at_every_length(library):
    rng = random.Random(0)
    for size in range(513):
        key, message = rng.randbytes(16), rng.randbytes(size)
        assert library.hmac(key, message) == hmac.digest(key, message, "sha256"), size


@pytest.mark.parametrize("vector", SIGNING["rules"], ids=name)
def test_it_keeps_the_rules(library, vector):
    play(vector, library.node)


@pytest.mark.parametrize("vector", [v for v in SIGNING["messages"] if "refused" in v], ids=name)
def test_it_refuses_what_the_spec_does(library, vector):
    node = library.node(**SIGNING["rules"][0]["node"] | {"boots": [0x12345678]})
    node.take(raw(vector))
    assert node.status == INVALID
    assert node.take(raw(SIGNING["messages"][1]))


def test_c_and_python_agree_on_signed_commands_whole_repeated_and_damaged(library):
    taken = 0
    for seed in range(500):
        rng = random.Random(seed)
        key = rng.randbytes(16)
        settings = {"id": 7, "top_level": 3, "level": 1, "every_ms": 5000, "key": key.hex()}
        settings["boots"] = [uint32(rng) for _ in range(20)]
        c, python, sent = library.node(**settings), PythonNode(**settings), []
        for _ in range(8):
            passed_ms = rng.choice([0, 7, python.wake_in_ms()])
            c.elapse(passed_ms)
            python.elapse(passed_ms)
            sent.append(sign(key, command_for(python.rules, rng)))
            payload = rng.choice([sent[-1], sent[-1], rng.choice(sent), damaged(sent[-1], rng)])
            taken += (was_taken := python.take(payload))
            assert c.take(payload) == was_taken, seed
            keys = readings(rng)
            assert c.report(**keys) == python.report(**keys), seed
            assert (c.level(), c.wake_in_ms()) == (python.level(), python.wake_in_ms()), seed
    assert taken > 200
