"""The topics and JSON of ChirpStack v4 and The Things Stack v3, from the server's side."""

import base64
import json
import math
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple

_EPOCH = datetime(2030, 1, 1, tzinfo=UTC)  # the server's clock when the swarm's begins

Event = tuple[str, bytes]


class Item(NamedTuple):
    """A downlink in a queue."""

    payload: bytes
    queued_at: float
    expires_at: float = math.inf
    id: str = ""


class ChirpstackJson:
    def __init__(self, application: str, port: int) -> None:
        self._root, self._port = f"application/{application}/device", port
        self.topics = [f"{self._root}/+/command/down"]

    def join(self, name: str) -> Event:
        return self._event(name, "join", {})

    def uplink(self, name: str, address: int, f_cnt: int, payload: bytes, now: float) -> Event:
        time = (_EPOCH + timedelta(seconds=now)).isoformat()
        keys = {"devAddr": f"{address:08x}", "fCnt": f_cnt, "fPort": self._port}
        return self._event(name, "up", {"time": time, **keys, "data": _base64(payload)})

    def sent(self, name: str, item: Item) -> Event:
        return self._event(name, "txack", {"queueItemId": item.id})

    def expired(self, name: str, item: Item) -> Event:
        keys = {"level": "ERROR", "code": "EXPIRED", "context": {"queue_item_id": item.id}}
        return self._event(name, "log", keys)

    def downlinks(self, topic: str, payload: bytes, now: float) -> tuple[str, list[Item], bool]:
        """The device, the items, and whether they replace its queue."""
        name, body = topic.split("/")[-3], json.loads(payload)
        if body["devEui"] != name or body["fPort"] != self._port:
            return name, [], False
        expires_at = math.inf
        if "expiresAt" in body:
            expires_at = (datetime.fromisoformat(body["expiresAt"]) - _EPOCH).total_seconds()
        return name, [Item(base64.b64decode(body["data"]), now, expires_at, body["id"])], False

    def _event(self, name: str, kind: str, body: dict[str, Any]) -> Event:
        spelled = json.dumps({"deviceInfo": {"devEui": name}} | body).encode()
        return f"{self._root}/{name}/event/{kind}", spelled


class ThingsStackJson:
    def __init__(self, application: str, port: int) -> None:
        self._root, self._port = f"v3/{application}/devices", port
        self.topics = [f"{self._root}/+/down/{verb}" for verb in ("push", "replace")]

    def join(self, name: str) -> Event:
        return self._event(name, "join", {"join_accept": {}})

    def uplink(self, name: str, address: int, f_cnt: int, payload: bytes, now: float) -> Event:
        keys = {"f_port": self._port, "f_cnt": f_cnt, "frm_payload": _base64(payload)}
        ids = {"device_id": name, "dev_addr": f"{address:08X}"}
        message = {key: value for key, value in keys.items() if value}  # it leaves out zeros
        return self._event(name, "up", {"end_device_ids": ids, "uplink_message": message})

    def sent(self, name: str, item: Item) -> Event:
        return self._event(name, "down/sent", {"downlink_sent": {"f_port": self._port}})

    def expired(self, name: str, item: Item) -> Event:
        raise AssertionError("nothing expires on The Things Stack")

    def downlinks(self, topic: str, payload: bytes, now: float) -> tuple[str, list[Item], bool]:
        *_, name, _, verb = topic.split("/")
        ours = (each for each in json.loads(payload)["downlinks"] if each["f_port"] == self._port)
        items = [Item(base64.b64decode(each["frm_payload"]), now) for each in ours]
        return name, items, verb == "replace"

    def _event(self, name: str, kind: str, body: dict[str, Any]) -> Event:
        spelled = json.dumps({"end_device_ids": {"device_id": name}} | body).encode()
        return f"{self._root}/{name}/{kind}", spelled


def _base64(payload: bytes) -> str:
    return base64.b64encode(payload).decode()
