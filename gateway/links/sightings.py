"""A *sighting* is one line of `motegate sniff`: a message, or a link's state, as a JSON object."""

import time
from typing import Any, NamedTuple

from firmware_proto.codec import decode_with_ignored
from firmware_proto.framing import Noise
from firmware_proto.messages import REPORT_MAX_BYTES, BadMessage, Report
from firmware_proto.signing import is_signed, unverified
from gateway.links.keyring import Keyring
from gateway.links.plain_json import plain
from gateway.links.refusals import REASONS

Sighting = dict[str, Any]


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
