"""`NodeRules` with the C library's manners: bytes in and out, and whole milliseconds."""

from firmware_proto import BadMessage, Command, Form, NodeRules, decode, encode

ROUNDING_S = 1e-4


class PythonNode:
    def __init__(self, id, top_level, level, every_ms, boots):
        self.rules = NodeRules(id, top_level, iter(boots).__next__, level=level, every_ms=every_ms)
        self.now_ms = 0

    def elapse(self, ms):
        self.now_ms += ms
        self.rules.tick(self.now_ms / 1000 + ROUNDING_S)

    def take(self, payload):
        try:
            message, _ = decode(payload)
        except BadMessage:
            return False
        return isinstance(message, Command) and self.rules.take(message, self.now_ms / 1000)

    def level(self):
        return self.rules.level

    def report_due(self):
        return self.rules.report_at <= self.now_ms / 1000 + ROUNDING_S

    def report(self, **optional):
        return encode(self.rules.report(self.now_ms / 1000, **optional), Form.COMPACT)

    def wake_in_ms(self):
        return max(0, round(self.rules.wake_at * 1000 - self.now_ms))
