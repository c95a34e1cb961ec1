import pytest

from firmware_proto import BadMessage, Command, Form, Report, decode, encode
from firmware_proto.codec import decode_with_ignored
from firmware_proto.messages import INT32_MAX, UINT32_MAX

BARE = Report(None, UINT32_MAX, 5, 30, UINT32_MAX)


@pytest.mark.parametrize(
    ("sent", "read"),
    [
        ({"mv": 3599.6}, {"mv": 3600}),
        ({"mv": 32767}, {"mv": 32767}),
        ({"pct": 73.456}, {"pct": 73.46}),
        ({"pct": 0}, {"pct": 0}),
        ({"pct": 100}, {"pct": 100}),
        ({"max_level": 0}, {"max_level": 0}),
    ],
    ids=str,
)
def test_a_report_with_one_reading_is_11_bytes(sent, read):
    payload = encode(BARE._replace(id="oak-1", n=99, **sent), Form.TINY)
    assert len(payload) == 11
    assert decode(payload, n=5) == (BARE._replace(**read), Form.TINY)


def test_what_the_word_cannot_hold_goes_in_the_map():
    report = BARE._replace(mv=48_000, max_level=256, lat=48.1, lon=9.2, data={"lux": 3})
    assert decode(encode(report, Form.TINY), n=5)[0] == report


def test_a_word_out_of_range_is_ignored_and_named():
    payload = encode(BARE, Form.TINY) + bytes.fromhex("a711")
    assert decode_with_ignored(payload, n=5) == (BARE, Form.TINY, {"pct": 100.01})


def test_without_a_frame_counter_the_refusal_names_the_cure():
    with pytest.raises(BadMessage, match="needs a LoRaWAN link"):
        decode(encode(BARE, Form.TINY))


@pytest.mark.parametrize("form", [Form.MAP, Form.JSON, Form.COMPACT])
def test_the_other_forms_keep_their_own_n(form):
    assert decode(encode(BARE, form), n=77) == (BARE, form)


def test_level_31_cannot_be_written():
    with pytest.raises(ValueError, match="levels 0 to 30, not 31"):
        encode(BARE._replace(level=31), Form.TINY)


def test_the_longest_command_is_compact_and_25_bytes():
    command = Command("oak-1", UINT32_MAX, UINT32_MAX, 30, INT32_MAX, UINT32_MAX, 30)
    payload = encode(command, Form.TINY)
    assert len(payload) == 25
    assert decode(payload) == (command._replace(id=None), Form.COMPACT)
