"""A stand-in for `umqtt.simple` that uses its socket in the same ways, and so fails in them too.

- A short read is not checked, so a hang-up within a packet is an IndexError.
- A packet that is not the one expected is an AssertionError, and a refusal an MQTTException.
- The timeout of `connect` lasts only until the first byte of the next packet has been read.
- `subscribe` waits for its answer for as long as anything else comes.
- A payload is read whole, whatever its size.
"""

import socket


class MQTTException(Exception):
    pass


def _counted(text):
    text = text.encode() if isinstance(text, str) else text
    return len(text).to_bytes(2, "big") + text


class MQTTClient:
    def __init__(self, client_id, server, port=0, user=None, password=None, keepalive=0):
        self.sock, self.keepalive = None, keepalive
        self._address = server, port or 1883
        self._names = [client_id, user, password] if user else [client_id]

    def set_callback(self, callback):
        self._callback = callback

    def connect(self, clean_session=True, timeout=None):
        self.sock = socket.socket()
        self.sock.settimeout(timeout)
        self.sock.connect(socket.getaddrinfo(*self._address)[0][-1])
        flags = 0xC2 if len(self._names) > 1 else 0x02
        head = _counted("MQTT") + bytes([4, flags]) + self.keepalive.to_bytes(2, "big")
        self._put(0x10, head + b"".join([_counted(name) for name in self._names]))
        answer = self.sock.read(4)
        assert (answer[0], answer[1]) == (0x20, 2)
        if code := answer[3]:
            raise MQTTException(code)

    def subscribe(self, topic):
        self._put(0x82, b"\0\1" + _counted(topic) + b"\0")
        while self.wait_msg() != 0x90:
            pass
        answer = self.sock.read(4)
        assert (answer[1], answer[2]) == (0, 1)
        if answer[3] == 0x80:
            raise MQTTException(0x80)

    def publish(self, topic, payload):
        self._put(0x30, _counted(topic) + payload)

    def ping(self):
        self._put(0xC0, b"")

    def check_msg(self):
        self.sock.setblocking(False)
        return self.wait_msg()

    def wait_msg(self):
        first = self.sock.read(1)
        self.sock.setblocking(True)
        if first == b"":
            raise OSError(-1)
        kind = first and first[0]
        if kind == 0xD0:
            assert not self._size()
        elif kind and kind >> 4 == 3:
            size, counted = self._size(), self.sock.read(2)
            topic_size = 256 * counted[0] + counted[1]
            self._callback(self.sock.read(topic_size), self.sock.read(size - 2 - topic_size))
            assert kind & 6 != 4  # it has no QoS 2
        return kind

    def _size(self):
        digit = self.sock.read(1)[0]
        return digit if digit < 128 else digit - 128 + 128 * self._size()

    def _put(self, kind, body):
        size = len(body)
        head = bytes([kind, size] if size < 128 else [kind, 128 + size % 128, size // 128])
        self.sock.write(head + b"\0\0", len(head))
        self.sock.write(body)
