"""Signed messages: a mark, a tag, and then the message in any form but the tiny one."""

import hmac

from firmware_proto.messages import SIGNED_MARK, BadMessage

KEY_BYTES = 16
TAG_BYTES = 6  # all that a 32-byte packet has room for, beside the longest command
_MESSAGE_AT = len(SIGNED_MARK) + TAG_BYTES


class Signer:
    """One key, set up once for many messages, since that costs more than a tag does."""

    def __init__(self, key: bytes) -> None:
        self._keyed = hmac.new(key, digestmod="sha256")

    def sign(self, message: bytes) -> bytes:
        mac = self._keyed.copy()
        mac.update(message)
        return SIGNED_MARK + mac.digest()[:TAG_BYTES] + message

    def verify(self, payload: bytes) -> bytes:
        message = payload[_MESSAGE_AT:]
        if hmac.compare_digest(self.sign(message), payload):
            return message
        if not is_signed(payload):
            raise BadMessage("unsigned", "it has no tag, and this node must sign")
        raise BadMessage("tag", "its tag is wrong: it is forged or altered, or has another key")


def sign(key: bytes, message: bytes) -> bytes:
    """The message, as `encode` gives it, with its tag in front."""
    return Signer(key).sign(message)


def verify(key: bytes, payload: bytes) -> bytes:
    """The message in a payload, for `decode`. Raises BadMessage unless this key signed it."""
    return Signer(key).verify(payload)


def is_signed(payload: bytes) -> bool:
    return payload[:1] == SIGNED_MARK


def unverified(payload: bytes) -> bytes:
    """The message in a payload that may be signed. It shows whose key to try, and no more."""
    return payload[_MESSAGE_AT:] if is_signed(payload) else payload
