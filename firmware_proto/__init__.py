"""The wire between nodes and the gateway: messages, framing and the node's rules."""

from firmware_proto.codec import decode, encode
from firmware_proto.framing import CobsFramer, Frame, LineFramer, Noise
from firmware_proto.messages import BadMessage, Command, Form, Report
from firmware_proto.rules import NodeRules
from firmware_proto.signing import sign, verify

__all__ = [
    "BadMessage",
    "CobsFramer",
    "Command",
    "Form",
    "Frame",
    "LineFramer",
    "NodeRules",
    "Noise",
    "Report",
    "decode",
    "encode",
    "sign",
    "verify",
]
