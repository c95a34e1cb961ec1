import json

import pytest

from firmware_proto import Form, Report, decode, encode
from firmware_proto.codec import decode_with_ignored
from firmware_proto.micropython.motegate import Rules

BARE = Report(None, 7, 1, 2, 0)


@pytest.mark.parametrize("form", Form)
@pytest.mark.parametrize(
    "bad",
    [
        {"pct": "80"},
        {"pct": 101, "mv": 0.9},
        {"pct": True},
        {"x": "1.5"},
        {"max_level": -1},
        {"max_level": 1.5},
        {"hw": 3},
        {"acc_m": -1},
    ],
    ids=str,
)
def test_a_bad_optional_key_is_left_out_and_given_with_its_value(bad, form):
    good = BARE._replace(temp_c=20, data={"lux": "dark"})
    payload = encode(good._replace(**bad), form)
    assert decode_with_ignored(payload, n=1) == (good, form, bad)


def test_null_and_unknown_keys_are_simply_absent():
    payload = json.dumps(BARE._asdict() | {"rssi": "weak"}).encode()
    assert decode_with_ignored(payload) == (BARE, Form.JSON, None)


def test_the_micropython_library_sends_an_accuracy():
    report = Rules("a", 3, 1, 1000).report({"x": 1, "y": 2, "acc_m": 2.5})
    assert decode(report.encode())[0].acc_m == 2.5
