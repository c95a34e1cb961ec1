"""`NodeRules` with the C library's manners: bytes in and out, and whole milliseconds."""

from firmware_proto import BadMessage, Command, Form, NodeRules, decode, encode, sign, verify

ROUNDING_S = 1e-4


class PythonNode:
    def __init__(self, id, top_level, level, every_ms, boots, key=None):
        self.key = key and bytes.fromhex(key)
        self.rules = NodeRules(
            id, top_level, iter(boots).__next__, level=level, every_ms=every_ms, signs=bool(key)
        )
        self.now_ms = 0

    def elapse(self, ms):
        self.now_ms += ms
        self.rules.tick(self.now_ms / 1000 + ROUNDING_S)

    def take(self, payload):
        try:
            message, _ = decode(verify(self.key, payload) if self.key else payload)
        except BadMessage:
            return False
        return isinstance(message, Command) and self.rules.take(message, self.now_ms / 1000)

    def level(self):
        return self.rules.level

    def report_due(self):
        return self.rules.report_at <= self.now_ms / 1000 + ROUNDING_S

    def report(self, **optional):
        message = encode(self.rules.report(self.now_ms / 1000, **optional), Form.COMPACT)
        return sign(self.key, message) if self.key else message

    def wake_in_ms(self):
        return max(0, round(self.rules.wake_at * 1000 - self.now_ms))
