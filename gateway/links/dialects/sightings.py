"""How a network's messages are shown to someone who watches its link."""

from typing import Any

from firmware_proto.messages import BadMessage, Command
from gateway.links.dialects.dialect import (
    Doubted,
    DownlinkGone,
    News,
    Noted,
    Publication,
    Refused,
    Said,
    Uplink,
)
from gateway.links.sightings import Sighting, fields_of, sighting_of


def sight_news(
    link: str, message: Publication, news: News, refusal: BadMessage | None = None
) -> Sighting:
    """A `report`, a device's `state` or a `note`; or else `unreadable`."""
    seen: dict[str, Any]
    match news:
        case Uplink(_, report, form, ignored, from_server):
            added = (
                {f"server_{k}": v for k, v in fields_of(from_server).items()} if from_server else {}
            )
            seen = {"kind": "report", "form": form.value, "message": fields_of(report) | added}
        case Said(_, state):
            ignored = state.ignored
            seen = {"kind": "state", "message": fields_of(state._replace(ignored=None))}
        case DownlinkGone():
            seen, ignored = {"remark": "our downlink has left the queue"}, None
        case Noted(_, remark) | Doubted(_, remark):
            seen, ignored = {"remark": remark}, None
        case Refused(_, refusal):
            seen, ignored = {"kind": "unreadable"}, None
    if ignored:
        seen["ignored"] = list(ignored)
    if refusal:
        seen.update(refused=refusal.cause, reason=str(refusal))
    return sighting_of(link, news.node, "note", message.payload) | {"topic": message.topic} | seen


def sight_command(link: str, node: str, command: Command, message: Publication) -> Sighting:
    """A stock device's command has nothing but its level."""
    fields = fields_of(command) if command.cmd else {"level": command.level}
    sighting = sighting_of(link, node, "command", message.payload)
    return sighting | {"topic": message.topic, "message": fields}
