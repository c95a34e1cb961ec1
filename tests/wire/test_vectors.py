import pytest

from firmware_proto import BadMessage, Command, Form, Frame, Report, decode, encode
from firmware_proto.framing import FRAMERS
from tests.wire.python_node import PythonNode
from tests.wire.vectors import FRAMES, MESSAGES, RULES, name, play, raw


@pytest.mark.parametrize("vector", [v for v in MESSAGES if "refused" not in v], ids=name)
def test_a_message_is_read_and_written_as_the_spec_says(vector):
    if "report" in vector:
        message = Report(**{"id": None, **vector["report"]})
    else:
        message = Command(**{"id": None, "level": None, **vector["command"]})
    assert decode(raw(vector), vector.get("n")) == (message, Form(vector["form"]))
    assert (encode(message, Form(vector["form"])) == raw(vector)) == vector["canonical"]


@pytest.mark.parametrize("vector", [v for v in MESSAGES if "refused" in v], ids=name)
def test_a_bad_message_is_refused_with_its_cause(vector):
    with pytest.raises(BadMessage) as refusal:
        decode(raw(vector), vector.get("n"))
    assert refusal.value.cause == vector["refused"]


@pytest.mark.parametrize("vector", FRAMES, ids=name)
def test_frames_are_found_wherever_the_stream_is_split(vector):
    stream = raw(vector)
    for cut in range(len(stream)):
        framer = FRAMERS[vector["framing"]]()
        found = framer.feed(stream[:cut]) + framer.feed(stream[cut:])
        frames = [item for item in found if isinstance(item, Frame)]
        assert [frame.payload.hex() for frame in frames] == vector["messages"]
    assert (b"".join(map(framer.wrap, frames)) == stream) == vector["canonical"]


@pytest.mark.parametrize("vector", RULES, ids=name)
def test_the_reference_node_keeps_the_rules(vector):
    play(vector, PythonNode)


def test_every_rule_has_a_vector():
    assert {vector["rule"] for vector in RULES} == {1, 2, 3, 4, 5, 6}
