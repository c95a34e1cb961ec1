"""Motes that keep reporting through a broker, in a thread."""

import threading
import time
from itertools import count

from firmware_proto import NodeRules, decode, encode


class Motes:
    """Each of `says` is a mote, and what it reports. Take one out, and it falls silent."""

    def __init__(self, peer, **says):
        self.says, self._client, self._rules = says, peer.client, {}
        self._stopping, self._boots = threading.Event(), count(1)
        self._client.message_callback_add("motegate/down/+", self._take)
        self._thread = threading.Thread(target=self._run)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stopping.set()
        self._thread.join()

    def _take(self, _client, _user, message):
        if rules := self._rules.get(message.topic.rpartition("/")[2]):
            rules.take(decode(message.payload)[0], time.monotonic())

    def _run(self):
        while not self._stopping.wait(0.1):
            for id, says in list(self.says.items()):
                rules = self._rules.setdefault(id, NodeRules(id, 2, lambda: next(self._boots)))
                report = rules.report(time.monotonic(), **{"x": 0, "y": 0} | says)
                self._client.publish(f"motegate/up/{id}", encode(report))
