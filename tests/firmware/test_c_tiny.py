import random

import pytest

from firmware_proto import Form, Report, decode, encode
from firmware_proto.codec import decode_with_ignored
from tests.firmware.c_library import INVALID, NO_SPACE, OK
from tests.firmware.test_agreement import readings, uint32
from tests.wire.vectors import MESSAGES, name, raw

SETTINGS = {"id": None, "top_level": 30, "level": 2, "every_ms": 5000, "boots": [0x12345678]}
BARE = Report(None, 0x12345678, 1, 2, 0)
REPORTS = [vector for vector in MESSAGES if vector.get("form") == "tiny" and vector["canonical"]]


def packed(library, report):
    """By C, with the reading that Python would choose."""
    node = library.node(**SETTINGS | {"level": report.level, "boots": [report.boot]})
    node.set_counters(n=0, cmd=report.cmd)
    keys = {key: getattr(report, key) for key in Report._field_defaults}
    keys["data"] = keys.pop("data")
    keys = {key: value for key, value in keys.items() if value is not None}
    for key, most, scale in (("max_level", 255, 1), ("mv", 32767, 1), ("pct", 100, 100)):
        if key in keys and keys[key] <= most:
            return node.tiny(key, round(keys.pop(key) * scale), **keys)
    return node.tiny(**keys)


@pytest.mark.parametrize("vector", REPORTS, ids=name)
def test_it_writes_a_tiny_report_byte_for_byte(library, vector):
    """It always writes the reading, even if there is none."""
    assert packed(library, Report(None, **vector["report"])) == raw(vector).ljust(11, b"\0")


def test_c_and_python_write_the_same_tiny_reports(library):
    for seed in range(2000):
        rng = random.Random(seed)
        limit = rng.choice([None, None, rng.randrange(300)])
        fixed = None, uint32(rng), 1, rng.randint(0, 30), uint32(rng)
        report = Report(*fixed, max_level=limit, **readings(rng))
        assert packed(library, report) == encode(report, Form.TINY).ljust(11, b"\0"), seed


@pytest.mark.parametrize(
    ("reading", "value", "named"),
    [
        ("mv", 0, []),
        ("mv", 32768, []),
        ("mv", -1, []),
        ("max_level", 256 + 3600, []),
        ("pct", 10_001, ["pct"]),
        ("pct", 0x7F00, ["pct"]),
        ("pct", -1, ["pct"]),
    ],
)
def test_a_reading_out_of_range_never_passes_for_another(library, reading, value, named):
    report, _, ignored = decode_with_ignored(library.node(**SETTINGS).tiny(reading, value), n=1)
    assert (report, list(ignored or ())) == (BARE, named)


@pytest.mark.parametrize(
    ("settings", "arguments", "status"),
    [
        ({"id": 7}, {}, INVALID),
        ({"top_level": 31}, {}, INVALID),
        ({}, {"level": 31}, INVALID),
        ({}, {"capacity": 10}, NO_SPACE),
    ],
)
def test_a_refused_report_is_empty_and_stays_due(library, settings, arguments, status):
    node = library.node(**SETTINGS | settings)
    assert node.tiny(**arguments, x=1) == b""
    assert node.statuses == [status, NO_SPACE]
    assert node.report_due()


def test_in_11_bytes_no_key_fits_and_the_report_can_still_be_sent(library):
    node = library.node(**SETTINGS)
    assert decode(node.tiny("mv", 3600, capacity=11, x=1), n=1)[0] == BARE._replace(mv=3600)
    assert node.statuses == [OK, NO_SPACE]
    assert node.wake_in_ms() == 5000
