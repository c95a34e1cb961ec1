"""Signed messages: a mark, a tag, and then the message in any form but the tiny one."""

import hmac

from firmware_proto.messages import SIGNED_MARK, BadMessage

KEY_BYTES = 16
TAG_BYTES = 6  # all that a 32-byte packet has room for, beside the longest command
_MESSAGE_AT = len(SIGNED_MARK) + TAG_BYTES


def sign(key: bytes, message: bytes) -> bytes:
    """The message, as `encode` gives it, with its tag in front."""
    return SIGNED_MARK + hmac.digest(key, message, "sha256")[:TAG_BYTES] + message


def verify(key: bytes, payload: bytes) -> bytes:
    """The message in a payload, for `decode`. Raises BadMessage unless this key signed it."""
    if not is_signed(payload):
        raise BadMessage("unsigned", "it has no tag, and this node must sign")
    message = payload[_MESSAGE_AT:]
    if not hmac.compare_digest(sign(key, message), payload):
        raise BadMessage("tag", "its tag is wrong: it is forged or altered, or has another key")
    return message


def is_signed(payload: bytes) -> bool:
    return payload[:1] == SIGNED_MARK


def unverified(payload: bytes) -> bytes:
    """The message in a payload that may be signed. It shows whose key to try, and no more."""
    return payload[_MESSAGE_AT:] if is_signed(payload) else payload
