"""Whose a message is, and how it is shown to someone who watches a link."""

import base64
import json
import math
import time
from typing import Any, NamedTuple

import msgpack

from firmware_proto.codec import decode_with_ignored
from firmware_proto.framing import Noise
from firmware_proto.messages import ID_RULE, REPORT_MAX_BYTES, BadMessage, Report, is_id
from firmware_proto.signing import is_signed, unverified
from gateway.links.keyring import Keyring

Sighting = dict[str, Any]

REASONS = {
    "retained": "the broker had retained it, so it is not fresh; publish without retain",
    "size": f"over {REPORT_MAX_BYTES} bytes",
    "frame": "a broken frame: cut short, or its checksum is wrong; do baud and framing agree?",
    "command": "a command, where reports go",
    "sender_rate": "this sender reports too often",
    "link_rate": "too many reports from unknown nodes on this link",
    "stale": "not newer than the last report of its boot",
    "level": "no hardware has so many levels",
    "unlisted": "not in the node file, and the site accepts only listed nodes",
    "hw": "the site has no such hardware table",
    "device": "the site lists this id as a stock device, which is on another link",
    "roster_full": "the roster is full",
    "unsent": "the port did not take a command in time",
}


def sender(named: str | None, report: Report) -> str:
    """The report's node. `named` is what its topic or port calls it. Raises BadMessage."""
    if named is None:
        if report.id is None:
            raise BadMessage("id", "no `id`, and the port names no node")
        return str(report.id)
    if report.id is None:
        if not is_id(named):
            raise BadMessage("id", f"the topic must end in an id: {ID_RULE}")
    elif str(report.id) != named:
        raise BadMessage("id", f"`id` is {report.id}, but the topic or port is another node's")
    return named


def plain(value: Any) -> Any:
    """Any decoded value, in the types that strict JSON has.

    Bytes become base64 text, NaN and infinities null, a timestamp seconds since 1970, an
    extension `{"ext": type, "data": base64}`, and every key text.
    """
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    if isinstance(value, msgpack.ExtType):
        return {"ext": value.code, "data": plain(value.data)}
    if isinstance(value, msgpack.Timestamp):
        return value.to_unix()
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, dict):
        return {_key(key): plain(item) for key, item in value.items()}
    return value


def _key(key: Any) -> str:
    spelled = plain(key)
    return spelled if isinstance(spelled, str) else json.dumps(spelled)


def fields_of(message: NamedTuple) -> dict[str, Any]:
    return {key: plain(value) for key, value in message._asdict().items() if value is not None}


def sight_message(
    link: str,
    node: str | None,
    payload: bytes,
    refusal: BadMessage | None = None,
    keyring: Keyring | None = None,
) -> Sighting:
    """A `report` or a `command`, or else `unreadable`; with `refused` and `reason` if it was.

    A signed one has a `tag` that is `good`, `bad` or `unchecked`.
    """
    sighting = sighting_of(link, node, "unreadable", payload)
    try:
        message, form, ignored = decode_with_ignored(unverified(payload))
    except BadMessage as error:
        refusal = refusal or error
    else:
        kind = "report" if isinstance(message, Report) else "command"
        sighting.update(kind=kind, form=form.value, message=fields_of(message))
        if ignored:
            sighting["ignored"] = list(ignored)
        if node is None and message.id is not None:
            sighting["node"] = str(message.id)
    tag = "unchecked"
    if keyring and sighting["node"] and (is_signed(payload) or sighting["kind"] == "report"):
        try:
            keyring.check(sighting["node"], payload)
            tag = "good"
        except BadMessage as error:
            tag, refusal = "bad", refusal or error
    if is_signed(payload):
        sighting["tag"] = tag
    if refusal:
        sighting.update(refused=refusal.cause, reason=str(refusal))
    return sighting


def sight_noise(link: str, node: str | None, noise: Noise) -> Sighting:
    """A port's other output as `text`, or a broken frame as `unreadable`."""
    if noise.damaged:
        refusal = {"refused": "frame", "reason": REASONS["frame"]}
        return sighting_of(link, node, "unreadable", noise.raw) | refusal
    return sighting_of(link, node, "text", noise.raw)


def sight_link(link: str, problem: str) -> Sighting:
    """A `link` that came up, or has a problem."""
    return sighting_of(link, None, "link", b"") | {"reason": problem or "up"}


def sighting_of(link: str, node: str | None, kind: str, raw: bytes) -> Sighting:
    shown = raw[: 2 * REPORT_MAX_BYTES]
    return {"time": time.time(), "link": link, "node": node, "kind": kind, "hex": shown.hex()}
