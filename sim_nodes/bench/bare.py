"""The baseline: a responder on paho-mqtt that unpacks a report, packs a command, and no more."""

import socket
import sys
from typing import Any

import msgpack
import paho.mqtt.client as mqtt
from paho.mqtt.enums import CallbackAPIVersion


def _answer(client: mqtt.Client, _: Any, message: mqtt.MQTTMessage) -> None:
    report = msgpack.unpackb(message.payload)
    command = {"id": report["id"], "boot": report["boot"], "cmd": 1, "level": 0}
    command |= {"every_ms": 60_000, "lease_ms": 0, "fallback": 0}
    client.publish(message.topic.replace("/up/", "/down/"), msgpack.packb(command))


def main(port: int, prefix: str) -> None:
    client = mqtt.Client(CallbackAPIVersion.VERSION2)
    client.on_message = _answer
    client.on_subscribe = lambda *_: print("ready", flush=True)
    client.connect("127.0.0.1", port)
    opened: Any = client.socket()
    opened.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    client.subscribe(f"{prefix}/up/+")
    client.loop_forever()


if __name__ == "__main__":
    main(int(sys.argv[1]), sys.argv[2])
