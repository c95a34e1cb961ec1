"""Signing, for a `motegate.Node` that is given a key. Copy this file to the board too."""

from hashlib import sha256

from motegate import Rules

TYPE_CHECKING = False  # MicroPython has no `typing`, and skips annotations
if TYPE_CHECKING:
    from typing import Any

_MARK = b"\xc1"
_KEY_BYTES, _TAG_BYTES, _BLOCK_BYTES = 16, 6, 64


class SigningRules(Rules):  # type: ignore[misc]
    """Rules 7 to 9. `key` is what `motegate key` prints."""

    boot: int
    cmd: int
    lease_left_ms: int

    def __init__(self, key: str, *rest: "Any") -> None:
        if len(key) != 2 * _KEY_BYTES:
            raise ValueError("a key is 32 hex digits, as `motegate key` prints it")
        block = int(key, 16).to_bytes(_KEY_BYTES, "big") + bytes(_BLOCK_BYTES - _KEY_BYTES)
        self._inner, self._outer = (bytes(byte ^ pad for byte in block) for pad in (0x36, 0x5C))
        super().__init__(*rest)

    def take(self, payload: bytes) -> None:
        message, wrong = payload[1 + _TAG_BYTES :], 0
        if not message:
            return
        # Every byte is compared, so that the time taken does not tell how many were right.
        for k, byte in enumerate(self._signature(message)):
            wrong |= byte ^ payload[k]
        if wrong:
            return
        cmd, lease_left_ms = self.cmd, self.lease_left_ms
        super().take(message)
        if self.cmd == cmd:
            self.lease_left_ms = lease_left_ms
        elif self.cmd >> 31:
            self.boot, self.cmd = self._new_boot(), 0

    def packet(self, optional: "dict[str, Any]") -> bytes:
        message: bytes = super().packet(optional)
        return self._signature(message) + message

    def _signature(self, message: bytes) -> bytes:
        """HMAC, which MicroPython does not have built in."""
        inner = sha256(self._inner + message).digest()
        return _MARK + sha256(self._outer + inner).digest()[:_TAG_BYTES]
