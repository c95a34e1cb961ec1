"""Loggers, brokers, servers and ports that are not as one would assume."""

import asyncio
import grp
import json
import os
import pwd
import socket
import threading
from contextlib import closing
from types import SimpleNamespace

import pytest
import serial
from serial import rfc2217

from firmware_proto import Form, Frame, LineFramer, Report, encode
from gateway.daemon.publishing.status_publisher import event_messages, summary_message
from gateway.links.mqtt.broker import Broker
from gateway.links.probe import probe
from gateway.links.serial import access, listing, port
from gateway.links.serial.device import open_device
from gateway.model.events import Event
from gateway.model.settings import MqttSettings, SerialSettings
from gateway.model.troubles import Trouble
from sim_nodes.live.carriers import BrokerEnd
from sim_nodes.live.mosquitto import Mosquitto
from tests.snapshots import snapshot
from tests.support import until

REPORT = encode(Report("a", 1, 1, 1, 0), Form.JSON)


@pytest.mark.parametrize("frame", [Frame(REPORT), Frame(REPORT, crc=False)])
@pytest.mark.parametrize("end", [b"\x1b[0m\n", b"\x1b[m \x1b[K\r\n", b"\r\x1b[0;39m\n"])
def test_a_coloured_line_is_heard(frame, end):
    line = b"\x1b[0;32mI (77) mote: " + LineFramer().wrap(frame).rstrip() + end
    assert LineFramer().feed(line) == [frame]


@pytest.mark.parametrize("frame", [Frame(REPORT), Frame(REPORT, crc=False)])
def test_a_message_with_words_after_it_is_counted_and_other_prints_are_not(frame):
    lines = LineFramer().wrap(frame).rstrip() + b" rssi=-60\n\x1b[0;33m5 mg of salt\x1b[0m\n"
    assert [noise.damaged for noise in LineFramer().feed(lines)] == [True, False]


@pytest.mark.parametrize("word", ["hydrant", "\N{SATELLITE}" * 60])
def test_a_large_event_comes_in_parts_that_fit_2_kb_and_name_everything(word):
    ids = tuple(f"{word}-{k}" for k in range(300))
    messages = list(event_messages(Event("target_uncovered", word * 200, ids[:40], ids)))
    assert max(map(len, messages)) < 1900
    parts = [json.loads(message) for message in messages]
    assert [(p["part"], p["parts"]) for p in parts] == [
        (k + 1, len(parts)) for k in range(len(parts))
    ]
    for key, named in ("nodes", ids[:40]), ("targets", ids):
        assert tuple(id for part in parts for id in part[key]) == named


def test_a_small_event_is_whole():
    (message,) = event_messages(Event("target_uncovered", "gate is uncovered", (), ("gate",)))
    assert "part" not in json.loads(message)


@pytest.mark.parametrize("word", ["n", "n" * 100, "\N{SATELLITE}" * 300])
def test_the_published_summary_fits_2_kb_and_counts_what_it_leaves_out(word):
    kinds = "uncovered", "link_down", "flat", "silent", "bad_reading", "stuck_gauge"
    troubles = tuple(
        Trouble(kind, word, word, (f"{word}{k}",) * 9, (), word) for kind in kinds for k in range(2)
    )
    summary = json.loads(message := summary_message(snapshot(troubles=troubles)))
    assert len(message) < 1900
    assert len(summary["troubles"]) + summary["more_troubles"] == len(troubles)
    assert summary["health"] != "ok"


def test_a_broker_that_fixes_client_ids_is_given_one_for_each_connection(tmp_path):
    async def two_at_once(settings):
        brokers = [Broker(settings, ["a"], print) for _ in range(2)]
        for each in brokers:
            each.start()
        await asyncio.to_thread(until, lambda: all(each.up for each in brokers))
        await brokers[0].restart()
        await asyncio.to_thread(until, lambda: brokers[0].up)
        for each in brokers:
            await each.close()

    with Mosquitto(tmp_path, "allow_anonymous true\nclientid_prefixes farm") as broker:
        assert "`client_id`" in probe([MqttSettings(broker.url)])[0].problem
        asyncio.run(two_at_once(MqttSettings(broker.url, client_id="farm")))
    log = (tmp_path / "mosquitto.log").read_text()
    assert (log.count(" as farm "), log.count(" as farm-2 ")) == (2, 1)
    assert "already connected" not in log


def test_simulated_motes_leave_the_sites_client_id_to_its_gateway(tmp_path):
    async def visit(settings):
        motes = BrokerEnd(settings, ["a"], print)
        await motes.open()
        await motes.close()

    with Mosquitto(tmp_path, "allow_anonymous true\nclientid_prefixes farm") as broker:
        asyncio.run(visit(MqttSettings(broker.url, client_id="farm")))
    assert " as farm-motes " in (tmp_path / "mosquitto.log").read_text()


def test_a_server_that_stays_connected_and_silent_is_dialled_again_less_and_less(monkeypatch):
    monkeypatch.setattr(port, "_SHORTEST_PATIENCE_S", 0)

    async def dials():
        loop, callers = asyncio.get_running_loop(), asyncio.Queue()
        server = await asyncio.start_server(lambda _, out: callers.put_nowait(out), "127.0.0.1")
        url = f"socket://127.0.0.1:{server.sockets[0].getsockname()[1]}"
        line = port.Port(SerialSettings(url), print, check_in_s=0.05)
        line.keep_pace(0.05, silent_s=0.3)
        line.start()
        heard = [(await callers.get(), loop.time()) for _ in range(4)]
        await line.close()
        server.close()
        for out, _ in heard:
            out.close()
        return heard[3][1] - heard[2][1]

    assert asyncio.run(dials()) > 1


def test_the_daemon_redials_after_its_nodes_have_all_been_silent(stand):
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(30)
        stand.daemon(f'[[serial]]\nport = "socket://127.0.0.1:{server.getsockname()[1]}"')
        with server.accept()[0] as first, server.accept()[0]:
            assert first.recv(1) == b""


@pytest.mark.filterwarnings("ignore::DeprecationWarning:serial")
def test_an_rfc2217_port_has_the_kernel_watch_its_peer():
    def serve():
        with server.accept()[0] as caller, serial.serial_for_url("loop://") as loop:
            manager = rfc2217.PortManager(loop, SimpleNamespace(write=caller.sendall))
            while received := caller.recv(1024):
                list(manager.filter(received))

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=serve, daemon=True).start()
        url = f"rfc2217://127.0.0.1:{server.getsockname()[1]}"
        with closing(open_device(SerialSettings(url))) as device:
            assert device._port._socket.getsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE)


def test_root_is_told_of_a_port_that_the_service_could_not_open(stand, monkeypatch):
    cable, nobody = stand.cable(), pwd.getpwnam("nobody")
    monkeypatch.setattr(access.os, "geteuid", lambda: 0)
    monkeypatch.setattr(access.pwd, "getpwnam", lambda name: nobody)
    monkeypatch.setattr(
        access.grp, "getgrgid", lambda id: grp.struct_group(("plugdev", "", id, []))
    )
    cable.path.chmod(0o660)
    (link,) = probe([SerialSettings(str(cable.path))])
    assert "the service may not; run `sudo adduser motegate plugdev`" in link.problem

    monkeypatch.setattr(os, "getgrouplist", lambda *_: [cable.path.stat().st_gid])
    assert probe([SerialSettings(str(cable.path))])[0].up


@pytest.mark.parametrize(
    ("by_id", "boards", "folder"),
    [
        ("usb-FTDI_A5-if00", [("A5", "1-1:1.0"), ("A5", "1-1:1.1")], "by-id"),
        ("usb-FTDI_A5-if00", [("A5", "1-1"), ("A5", "1-2")], "by-path"),
        ("usb-Prolific_USB-Serial_Controller-if00-port0", [(None, "1-1")], "by-path"),
        ("usb-1a86_USB_Serial-if00-port0", [], "by-path"),
        ("usb-1a86_USB2.0-Ser_-if00-port0", [], "by-path"),
        ("usb-1a86_USB_Single_Serial_54FC036-if00", [("54FC036", "1-1")], "by-id"),
        ("usb-Silicon_Labs_CP2102_0001-if00-port0", [("0001", "1-1")], "by-path"),
    ],
)
def test_a_name_that_two_boards_could_share_is_not_advised(
    tmp_path, monkeypatch, by_id, boards, folder
):
    (tmp_path / "ttyUSB0").touch()
    for name in ("serial/by-path/usb-1", f"serial/by-id/{by_id}"):
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).symlink_to(tmp_path / "ttyUSB0")
    known = [
        SimpleNamespace(
            device=str(tmp_path / f"ttyUSB{k}"),
            description="",
            vid=1,
            pid=2,
            serial_number=number,
            location=location,
        )
        for k, (number, location) in enumerate(boards)
    ]
    monkeypatch.setattr(listing, "comports", lambda: known)
    assert f"/{folder}/" in listing.list_ports(tmp_path)[0].port
