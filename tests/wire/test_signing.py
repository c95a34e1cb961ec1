"""The vectors' tags and keys were made with OpenSSL's command line."""

import pytest

from firmware_proto import BadMessage, Command, Form, decode, encode, sign, verify
from firmware_proto.messages import COMMAND_MAX_BYTES, INT32_MAX, UINT32_MAX
from gateway.links.keyring import Keyring
from gateway.model.signing import SigningSettings
from gateway.model.site import MAX_LEVELS
from tests.wire.python_node import PythonNode
from tests.wire.vectors import SIGNING, name, play, raw


@pytest.mark.parametrize("vector", SIGNING["keys"])
def test_a_key_is_derived_as_the_spec_says(vector):
    settings = SigningSettings(key_numbers={vector["id"]: vector["number"]})
    assert Keyring(settings, vector["secret"].encode()).key(vector["id"]).hex() == vector["key"]


@pytest.mark.parametrize("vector", SIGNING["messages"], ids=name)
def test_a_message_is_signed_and_verified_as_the_spec_says(vector):
    key = bytes.fromhex(vector["key"])
    if "refused" in vector:
        with pytest.raises(BadMessage) as refusal:
            verify(key, raw(vector))
        assert refusal.value.cause == vector["refused"]
    else:
        message = bytes.fromhex(vector["message"])
        assert (sign(key, message), verify(key, raw(vector))) == (raw(vector), message)
        with pytest.raises(BadMessage, match="it is signed"):  # so no caller skips the check
            decode(raw(vector))


@pytest.mark.parametrize("vector", SIGNING["rules"], ids=name)
def test_the_reference_node_keeps_the_rules(vector):
    play(vector, PythonNode)


@pytest.mark.parametrize(
    ("id", "form", "most"), [(127, Form.COMPACT, 32), ("x" * 64, Form.JSON, COMMAND_MAX_BYTES)]
)
def test_the_longest_signed_command_fits(id, form, most):
    command = Command(id, UINT32_MAX, UINT32_MAX, MAX_LEVELS, INT32_MAX, INT32_MAX, MAX_LEVELS)
    assert len(sign(bytes(16), encode(command, form))) <= most
