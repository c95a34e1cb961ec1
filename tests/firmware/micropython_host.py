"""Runs under real MicroPython: `vectors` on standard input, `main PORT PASSWORD` for main.py, or
`signing PORT KEY`."""

import json
import sys
import time

from motegate import Node, Rules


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


def run_main(port, password):
    """The example as it is, but for the broker's address and its password."""
    import umqtt.simple as umqtt

    class Client(umqtt.MQTTClient):
        def __init__(self, id, server, **login):
            login["password"] = password
            super().__init__(id, "127.0.0.1", port, **login)

    umqtt.MQTTClient = Client
    __import__("main")


def run_signing(port, key):
    from umqtt.simple import MQTTClient

    node = Node(MQTTClient("7", "127.0.0.1", port), "7", 4, lambda level: None, key=key)
    while True:
        time.sleep_ms(min(node.poll(), 20))


if sys.argv[1] == "signing":
    run_signing(int(sys.argv[2]), sys.argv[3])
elif sys.argv[1] == "vectors":
    print(json.dumps([play(vector) for vector in json.load(sys.stdin)]))
else:
    run_main(int(sys.argv[2]), sys.argv[3])
