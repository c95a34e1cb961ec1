"""Messages that pass paho by, against paho itself and a real broker."""

import asyncio

import pytest

from gateway.links.mqtt.broker import Broker
from gateway.links.mqtt.packets import PACKET_MAX_BYTES, PacketReader, publish_packet
from gateway.links.mqtt.paho_session import PahoSession
from gateway.model.settings import MqttSettings
from tests.support import until

CONNACK, PINGREQ, PINGRESP = b"\x20\2\0\0", b"\xc0\0", b"\xd0\0"


def connected_session(keepalive_s=20):
    sent = []
    session = PahoSession("test", sent.append, lambda *_: None, lambda _: None)
    session.connect("127.0.0.1", 1883, keepalive_s)  # it has no socket, so this dials nothing
    session.loop_write()
    assert session.take(CONNACK)
    sent.clear()
    return session, sent


@pytest.mark.parametrize("length", [127, 128, 16_383, 16_384, 2_097_151, 2_097_152])
@pytest.mark.parametrize("topic", ["a", "é/" * 30])
@pytest.mark.parametrize("retain", [False, True])
def test_a_message_is_written_as_paho_writes_it(length, topic, retain):
    session, sent = connected_session()
    payload = b"%" * (length - 2 - len(topic.encode()))
    session.publish(topic, payload, retain=retain)
    session.loop_write()
    assert [publish_packet(topic, payload, retain)] == sent


@pytest.mark.parametrize("topic", ["", "a/+", "a/#", "a" * 65_536], ids=lambda topic: topic[:3])
def test_a_topic_that_would_get_us_thrown_off_is_not_sent(topic):
    with pytest.raises(ValueError, match="cannot publish"):
        publish_packet(topic, b"", False)


def test_packets_come_in_order_however_the_stream_is_split():
    at_least_once = b"\x32\6\0\1q\0\7!"
    stream = b"".join(
        [
            publish_packet("a", b"", True),
            PINGRESP,
            publish_packet("t" * 300, b"long", False),
            publish_packet("big", bytes(PACKET_MAX_BYTES), False),
            b"\x30\5\0\2\xff/x",
            at_least_once,
        ]
    )
    expected = [
        *(("a", b"", True), PINGRESP, ("t" * 300, b"long", False), None),
        *(("\ufffd/", b"x", False), ("q", b"!", False), at_least_once),
    ]
    for step in (1, 2, 3, 7, 100, 8192, len(stream)):
        reader = PacketReader()
        pieces = (stream[at : at + step] for at in range(0, len(stream), step))
        assert [packet for piece in pieces for packet in reader.feed(piece)] == expected
    session, sent = connected_session()
    session.take(at_least_once)
    session.loop_write()
    assert sent == [b"\x40\2\0\7"]


@pytest.mark.parametrize(
    "junk", [b"\x30\0", b"\x30\3\0\5a", b"\x32\3\0\1a", b"\x30\xff\xff\xff\xff"]
)
def test_a_malformed_packet_is_refused(junk):
    with pytest.raises(ValueError, match=r"topic|length"):
        PacketReader().feed(junk + PINGRESP)


@pytest.mark.parametrize(
    ("messages", "answers", "outcome"),
    [(True, True, (True, 5)), (True, False, (True, 5)), (False, False, (False, 1))],
    ids=["busy", "answer queued behind messages", "silent"],
)
def test_it_pings_though_messages_pass_it_by(monkeypatch, messages, answers, outcome):
    now = 1000.0
    monkeypatch.setattr("paho.mqtt.client.time_func", lambda: now)
    session, sent = connected_session()
    alive, pings = True, 0
    while alive and now < 1100:
        now += 5
        alive = session.keep_alive(heard=messages)
        session.loop_write()
        pings += sent.count(PINGREQ)
        if sent and answers:
            session.take(PINGRESP)
        sent.clear()
    assert (alive, pings) == outcome


def test_messages_of_every_size_cross_a_real_broker_both_ways_in_order(stand, broker):
    peer, heard = stand.peer(broker.port, topic="out/#"), []
    payloads = [bytes([size % 256]) * size for size in (0, *range(110, 135), 9000, 16_000)]
    peer.client.publish("in/kept", b"old", qos=1, retain=True).wait_for_publish()

    async def talk():
        up = asyncio.Event()
        ours = Broker(MqttSettings(broker.url), ["in/#"], lambda *m: heard.append(m), up.set)
        ours.start()
        await up.wait()
        for payload in payloads:
            ours.publish("out/é", payload)
            peer.client.publish("in/é", payload, qos=1)
        await asyncio.to_thread(until, lambda: len(heard) > len(payloads))
        await ours.close()

    asyncio.run(talk())
    assert heard == [("in/kept", b"old", True), *(("in/é", each, False) for each in payloads)]
    until(lambda: peer.on("out/é") == payloads)
