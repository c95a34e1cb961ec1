"""ChirpStack v4's MQTT integration, with its default topics and JSON."""

import base64
import json
import uuid
from contextlib import suppress
from datetime import UTC, datetime, timedelta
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
from gateway.model.site import MAX_NODES

_DROPPED = ("DOWNLINK_PAYLOAD_SIZE", "DOWNLINK_CODEC", "DOWNLINK_GATEWAY")
_LOST_UPLINKS = ("UPLINK_F_CNT_RESET",)


class Chirpstack:
    """Its queue can only be added to, so each downlink is given a time to expire."""

    def __init__(self, application: str, port: int) -> None:
        self._root, self._port = f"application/{application}/device", port
        self.topics = [f"{self._root}/+/event/+"]
        self._newest: dict[str, str] = {}  # the id of each device's last downlink
        self._clock: tuple[datetime, float] | None = None  # the server's time, and ours then

    def device_of(self, topic: str) -> str:
        return topic.split("/")[-3]

    def read(self, topic: str, payload: bytes, now: float) -> Event:
        kind, body = topic.rpartition("/")[2], json_of(payload)
        match kind:
            case "up":
                self._read_clock(body, now)
                frame = frame_of(body, "fPort", "fCnt", "data", body.get("devAddr"))
                return Event(frame=frame, place=_tagged_place(body))
            case "join":
                return Event("it has joined", joined=True)
            case "txack":
                return Event(
                    "some other downlink has left",
                    gone=self._is_newest(topic, body.get("queueItemId")),
                )
            case "status":
                if body.get("externalPowerSource") or body.get("batteryLevelUnavailable"):
                    return Event("its status has no battery level")
                return Event("its battery level", pct=percent(body.get("batteryLevel", 0)))
            case "location":
                location = inner(body, "location")
                is_exact = location.get("source") in ("GPS", "CONFIG")
                return Event("its location", place=place_of(location, is_exact=is_exact))
            case "log":
                code = body.get("code")
                if code in (*_DROPPED, *_LOST_UPLINKS):
                    raise complaint(code, body.get("description"))
                id = inner(body, "context").get("queue_item_id")
                gone = code == "EXPIRED" and self._is_newest(topic, id)
                return Event(str(complaint(code, body.get("description"))), gone=gone)
        return Event(f"its `{kind}` is not used")

    def downlink(self, device: str, payload: bytes, expires_s: float, now: float) -> Publication:
        self._newest.pop(device, None)
        self._newest[device] = id = str(uuid.uuid4())
        if len(self._newest) > MAX_NODES:
            del self._newest[next(iter(self._newest))]
        item = {
            "id": id,
            "devEui": device,
            "fPort": self._port,
            "confirmed": False,
            "data": base64.b64encode(payload).decode(),
        }
        if self._clock:  # by the server's clock, as a Pi's may be unset
            then, at = self._clock
            with suppress(OverflowError):
                expires = then + timedelta(seconds=now - at + expires_s)
                item["expiresAt"] = expires.astimezone(UTC).isoformat().replace("+00:00", "Z")
        return Publication(f"{self._root}/{device}/command/down", json.dumps(item).encode())

    def _is_newest(self, topic: str, id: object) -> bool:
        return id is not None and id == self._newest.get(self.device_of(topic))

    def _read_clock(self, body: dict[str, Any], now: float) -> None:
        """`time` may be a radio gateway's, so the server's own `nsTime` comes first."""
        heard = body.get("rxInfo")
        first = heard[0] if isinstance(heard, list) and heard else None
        stamp = (first.get("nsTime") if isinstance(first, dict) else None) or body.get("time")
        with suppress(ValueError, TypeError):
            if (then := datetime.fromisoformat(stamp or "")).tzinfo:
                self._clock = then, now


def _tagged_place(body: dict[str, Any]) -> ServerReadings | None:
    """From the device's tags, which are text. The places in `rxInfo` are the radio gateways'."""
    tags = inner(body, "deviceInfo", "tags")
    try:
        location = {key: float(tags[key]) for key in ("latitude", "longitude")}
    except (KeyError, ValueError, TypeError, OverflowError):
        return None
    return place_of(location, is_exact=True)
