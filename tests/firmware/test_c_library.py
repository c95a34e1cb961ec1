import pytest

from firmware_proto import Report, decode
from tests.firmware.c_library import INVALID, NO_SPACE, OK
from tests.wire.vectors import FRAMES, MESSAGES, RULES, name, play, raw

SETTINGS = {"id": 7, "top_level": 3, "level": 2, "every_ms": 5000, "boots": [0x12345678, 200]}
COMPACT = [vector for vector in MESSAGES if vector.get("form") == "compact"]
COMMANDS = [vector for vector in COMPACT if "command" in vector]
REPORTS = [vector for vector in COMPACT if "report" in vector and vector["canonical"]]


def node_of(library, **changes):
    return library.node(**SETTINGS | changes)


@pytest.mark.parametrize("vector", RULES, ids=name)
def test_it_keeps_the_rules(library, vector):
    play(vector, library.node)


@pytest.mark.parametrize("vector", COMMANDS, ids=name)
def test_it_reads_every_value_of_a_command(library, vector):
    command = vector["command"]
    node = node_of(library, id=command.get("id"), level=1)
    assert node.take(raw(vector))
    report, _ = decode(node.report())
    assert (report.cmd, report.level) == (command["cmd"], command.get("level", 1))
    assert node.wake_in_ms() == command["every_ms"]
    node.elapse(command["lease_ms"] - 1)
    assert node.level() == report.level
    node.elapse(1)
    assert node.level() == command["fallback"]


@pytest.mark.parametrize("vector", REPORTS, ids=name)
def test_it_writes_a_report_byte_for_byte(library, vector):
    keys = dict(vector["report"])
    node = node_of(library, id=keys.pop("id", None))
    node.set_counters(n=keys.pop("n") - 1, cmd=keys.pop("cmd"))
    del keys["boot"], keys["level"]
    assert node.report(**keys) == raw(vector)


@pytest.mark.parametrize("vector", [v for v in MESSAGES if v not in COMMANDS], ids=name)
def test_it_refuses_all_that_is_no_compact_command(library, vector):
    node = node_of(library)
    node.take(raw(vector))
    assert node.status == INVALID


@pytest.mark.parametrize("vector", FRAMES, ids=name)
def test_it_reads_and_writes_frames(library, vector):
    messages = [bytes.fromhex(text) for text in vector["messages"]]
    readable = [m for m in messages if len(m) <= 192 and not m.startswith(b"{")]
    assert library.read(vector["framing"], raw(vector)) == readable
    if vector["canonical"] and not raw(vector).startswith(b"{"):
        assert b"".join(library.write(vector["framing"], m) for m in messages) == raw(vector)


def test_the_report_counter_wraps(library):
    node = node_of(library)
    node.set_counters(n=2**32 - 2, cmd=0)
    assert [decode(node.report())[0].n for _ in range(3)] == [2**32 - 1, 0, 1]


@pytest.mark.parametrize(
    "mistake",
    [
        {"id": ""},
        {"id": "a/b"},
        {"id": "x" * 65},
        {"level": 4},
        {"every_ms": 0},
        {"every_ms": 2**31},
    ],
)
def test_it_refuses_to_start_with_a_bad_argument(library, mistake):
    assert node_of(library, **mistake).started == INVALID


@pytest.mark.parametrize(
    ("id", "sent"),
    [("0", 0), ("007", "007"), (2**32, 2**32), (2**64 - 1, 2**64 - 1), (2**64, str(2**64))],
)
def test_an_id_travels_as_a_number_only_if_that_keeps_its_text(library, id, sent):
    assert decode(node_of(library, id=id).report())[0].id == sent


@pytest.mark.parametrize(("id", "most"), [("x" * 64, 85), (127, 20)])
def test_the_sizes_that_the_header_promises_are_exact(library, id, most):
    node = node_of(library, id=id, top_level=255, level=255)
    node.set_counters(n=2**31, cmd=2**31)
    assert node.report(most - 1) == b""
    assert node.statuses == [NO_SPACE]
    assert node.report_due()
    assert decode(node.report(most))[0].n == 2**31 + 1


def test_a_key_that_does_not_fit_leaves_the_report_fit_to_send(library):
    node = node_of(library)
    report, _ = decode(node.report(32, mv=3000, hw="far too long for one packet", max_level=2))
    assert node.statuses == [OK, OK, NO_SPACE, OK]
    assert report == Report(7, 0x12345678, 1, 2, 0, mv=3000, max_level=2)


def test_a_map_stops_at_fifteen_keys(library):
    node = node_of(library)
    report, _ = decode(node.report(data={f"k{i}": i for i in range(16)}))
    assert node.statuses[-2:] == [OK, NO_SPACE]
    assert report.data == {f"k{i}": i for i in range(15)}
