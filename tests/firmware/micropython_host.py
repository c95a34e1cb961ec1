"""Runs under real MicroPython: `vectors` on standard input, or `node PORT` of a broker."""

import json
import socket
import sys
import time

from motegate import Node, Rules


class Client:
    """As much of `umqtt.simple` as a node uses. What it sends is under 128 bytes."""

    def __init__(self, port):
        self.port = port

    def set_callback(self, callback):
        self.callback = callback

    def connect(self):
        self.sock = socket.socket()
        self.sock.connect(socket.getaddrinfo("127.0.0.1", self.port)[0][-1])
        self.put(0x10, self.text(b"MQTT") + b"\4\2\0\0" + self.text(b"micro"))

    def subscribe(self, topic):
        self.put(0x82, b"\0\1" + self.text(topic) + b"\0")

    def publish(self, topic, payload):
        self.put(0x30, self.text(topic) + payload)

    def check_msg(self):
        self.sock.setblocking(False)
        kind = self.sock.read(1)
        self.sock.setblocking(True)
        if kind:
            size = self.sock.read(1)[0]
            body = self.sock.read(size if size < 128 else size - 128 + 128 * self.sock.read(1)[0])
            if kind == b"\x30":
                self.callback(body[2 : 2 + body[1]], body[2 + body[1] :])

    def put(self, kind, body):
        self.sock.write(bytes([kind, len(body)]) + body)

    def text(self, text):
        return bytes([0, len(text)]) + text


def play(vector):
    node = vector["node"]
    boots = node["boots"]
    rules = Rules(
        node["id"], node["top_level"], node["level"], node["every_ms"], lambda: boots.pop(0)
    )
    steps = []
    for step in vector["steps"]:
        rules.elapse(step["after_ms"])
        if "receive" in step:
            rules.take(step["receive"].encode())
        steps.append(
            [None if rules.report_in_ms else json.loads(rules.report({})), rules.wake_in_ms()]
        )
    return steps


if sys.argv[1] == "vectors":
    print(json.dumps([play(vector) for vector in json.load(sys.stdin)]))
else:
    node = Node(Client(int(sys.argv[2])), "esp-1", 4, lambda level: None, every_ms=300)
    while True:
        time.sleep_ms(min(node.poll(), 5))
