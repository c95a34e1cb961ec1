"""The Things Stack v3's MQTT server."""

import base64
import json
from typing import Any

from gateway.links.dialects.dialect import Publication
from gateway.links.dialects.lorawan.server import (
    Event,
    complaint,
    frame_of,
    inner,
    json_of,
    percent,
    place_of,
)
from gateway.model.networks import ServerReadings

_EVENTS = ("up", "join", "location/solved", "down/sent", "down/failed")


class ThingsStack:
    """Each downlink replaces the queue. None is confirmed, or it would come back after a newer."""

    def __init__(self, application: str, port: int) -> None:
        self._root, self._port = f"v3/{application}/devices", port
        self.topics = [f"{self._root}/+/{event}" for event in _EVENTS]

    def device_of(self, topic: str) -> str:
        return topic.removeprefix(f"{self._root}/").partition("/")[0]

    def read(self, topic: str, payload: bytes, now: float) -> Event:
        kind, body = topic.removeprefix(f"{self._root}/").partition("/")[2], json_of(payload)
        match kind:
            case "up":
                return _uplink(body)
            case "join":
                return Event("it has joined", joined=True)
            case "location/solved":
                return Event(
                    "its location", place=_place(inner(body, "location_solved", "location"))
                )
            case "down/sent":
                port = inner(body, "downlink_sent").get("f_port", self._port)
                return Event("some other downlink has left", gone=port == self._port)
            case "down/failed":
                error = inner(body, "downlink_failed", "error")
                raise complaint(
                    "the downlink failed", error.get("name"), error.get("message_format")
                )
        return Event(f"its `{kind}` is not used")

    def downlink(self, device: str, payload: bytes, expires_s: float, now: float) -> Publication:
        encoded = base64.b64encode(payload).decode()
        item = {"f_port": self._port, "frm_payload": encoded, "priority": "NORMAL"}
        topic = f"{self._root}/{device}/down/replace"
        return Publication(topic, json.dumps({"downlinks": [item]}).encode())


def _uplink(body: dict[str, Any]) -> Event:
    uplink, address = inner(body, "uplink_message"), inner(body, "end_device_ids").get("dev_addr")
    # Each uplink repeats the last answer to the server's question, with the frame that gave it.
    battery = inner(uplink, "last_battery_percentage")
    return Event(
        frame=frame_of(uplink, "f_port", "f_cnt", "frm_payload", address),
        pct=percent(battery.get("value", 0)) if battery else None,
        pct_reading_id=(battery.get("f_cnt"), battery.get("received_at")),
        place=_place(inner(uplink, "locations", "user")),
    )


def _place(location: dict[str, Any]) -> ServerReadings | None:
    return place_of(location, is_exact=location.get("source") in ("SOURCE_GPS", "SOURCE_REGISTRY"))
