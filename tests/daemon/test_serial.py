import json
import socket
import termios
import time
from pathlib import Path

import pytest
import serial

from firmware_proto import CobsFramer, Form, Frame, LineFramer, Report, decode, encode
from gateway.links.serial.device import open_device
from gateway.model.settings import SerialSettings
from tests.daemon.stand import report
from tests.support import run, until


def test_fifty_replugs_leak_no_descriptor(stand):
    cable = stand.cable()
    daemon = stand.daemon(cable.table, check_in_s=0.1)
    cable.ask()
    descriptors = Path(f"/proc/{daemon.process.pid}/fd")
    daemon.client.save()
    before = len(list(descriptors.iterdir()))
    for _ in range(50):
        cable.unplug()
        cable.plug()
        cable.ask()
    until(lambda: len(list(descriptors.iterdir())) <= before)


def test_a_name_that_points_at_a_new_device_is_followed(stand):
    cable = stand.cable()
    stand.daemon(cable.table)
    cable.ask()
    cable.plug()  # the old device is still there, and never hangs up
    assert cable.ask().level is None


@pytest.mark.parametrize("framer", [CobsFramer, LineFramer])
def test_a_good_frame_arrives_after_any_junk_split_anywhere(framer):
    good = framer().wrap(Frame(payload := report()))
    stream = good[: len(good) // 2] + b"\r\nrst:0x1 (POWERON) \xff\xfe\r\n> " + good
    for cut in range(len(stream)):
        reader = framer()
        found = reader.feed(stream[:cut]) + reader.feed(stream[cut:])
        assert [item.payload for item in found if isinstance(item, Frame)] == [payload]


@pytest.mark.parametrize("framer", [CobsFramer, LineFramer])
def test_no_single_bit_error_gets_through(framer):
    good = framer().wrap(Frame(payload := report()))
    for bit in range(8 * len(good)):
        damaged = bytearray(good)
        damaged[bit // 8] ^= 1 << bit % 8
        assert {
            item.payload for item in framer().feed(bytes(damaged)) if isinstance(item, Frame)
        } <= {payload}


def test_bad_messages_are_counted_and_a_crash_reaches_the_console_log(stand):
    cable = stand.cable()
    daemon = stand.daemon(cable.table + 'console_log = "console.log"').linked()
    cable.write(b"boot banner\r\n\0\x05\xff\xff\xff\xff\0")
    cable.send(b"\x81\x01\x02")
    cable.ask()
    cable.write(b"PANIC at \x1b[31m0x40")
    console = daemon.site_file.with_name("console.log")
    until(lambda: console.exists() and "PANIC at \\x1b[31m0x40" in console.read_text())
    assert "boot banner" in console.read_text()
    assert daemon.status()["dropped"] == {"frame": 1, "key": 1}


@pytest.mark.parametrize(("dtr", "rts"), [(True, True), (False, True), (False, False)])
def test_dtr_and_rts_are_set_as_the_port_opens_and_stay_when_it_closes(
    stand, monkeypatch, dtr, rts
):
    """A pseudo-terminal has no such lines, so this watches what pyserial is told."""
    told = {}
    monkeypatch.setattr(serial.Serial, "_update_dtr_state", lambda port: told.update(dtr=port.dtr))
    monkeypatch.setattr(serial.Serial, "_update_rts_state", lambda port: told.update(rts=port.rts))
    device = open_device(SerialSettings(str(stand.cable().path), dtr=dtr, rts=rts))
    assert (told, termios.tcgetattr(device.fileno())[2] & termios.HUPCL) == (
        {"dtr": dtr, "rts": rts},
        0,
    )
    device.close()


def test_a_second_gateway_says_who_has_the_state_or_the_port(stand):
    cable = stand.cable()
    first = stand.daemon(cable.table).linked()
    second = run("motegate", "run", first.site_file, timeout=60)
    assert (second.returncode, f"pid {first.process.pid}" in second.stderr) == (1, True)
    stand.daemon(cable.table, name="other").says(f"(process {first.process.pid})")
    cable.ask()
    assert "is down" not in first.log()


def test_it_answers_in_the_nodes_form_with_a_prefix_and_a_gap(stand):
    cable = stand.cable()
    stand.daemon(
        cable.table + 'framing = "lines"\nsend_prefix = "{id};"\ngap_ms = 300', check_in_s=60
    ).linked()
    compact = LineFramer().wrap(Frame(encode(Report(7, 1, 1, 0, 0), Form.COMPACT)))
    began = time.monotonic()
    cable.write(
        b"1700000000.5;m3-1;" + compact + b'> {"id":"b","boot":2,"n":1,"level":0,"cmd":0}\r\n'
    )
    received = bytearray()
    until(lambda: received.extend(cable.read()) or received.count(b"\n") == 2)
    assert time.monotonic() - began >= 0.3
    first, second = bytes(received).splitlines(keepends=True)
    command, form = decode(LineFramer().feed(first)[0].payload)
    assert (first[:5], command.id, form) == (b"7;mg ", 7, Form.COMPACT)
    assert json.loads(second.removeprefix(b"b;"))["boot"] == 2


def test_a_port_of_its_own_names_its_node(stand):
    cable = stand.cable()
    (stand.folder / "nodes.csv").write_text(f"id,x,y,port\nown,0,0,{cable.path}\n")
    daemon = stand.daemon('[[serial]]\nport = "{port}"', top='nodes = "../nodes.csv"').linked()
    cable.send(report("another"))
    assert cable.ask(None).id is None
    assert (daemon.status()["dropped"], daemon.status()["nodes"][0]["state"]) == ({"id": 1}, "new")


def test_a_babbler_starves_nobody_and_fills_no_log(stand):
    cable = stand.cable()
    daemon = stand.daemon(cable.table, check_in_s=60).linked()
    for _ in range(2000):
        cable.send(report("babbler"))
        cable.read(0)
    cable.ask("quiet")
    assert daemon.status()["dropped"]["sender_rate"] > 1000
    assert len(daemon.log().splitlines()) < 10


def test_check_connect_says_what_to_fix(stand, example):
    with socket.create_server(("127.0.0.1", 0)) as unused:
        port = unused.getsockname()[1]
    tables = (
        f'{stand.cable().table}[[serial]]\nport = "gone"\n[mqtt]\nurl = "mqtt://127.0.0.1:{port}"'
    )
    example.write_text(example.read_text().partition("[[serial]]")[0] + tables)
    done = run("motegate", "check", example, "--connect")
    assert done.returncode == 1
    for words in (": works", "gone: no such port; is it plugged in?", "is the server running?"):
        assert words in done.stdout


def test_the_controller_is_given_the_values_that_were_left_out(stand):
    prelude = """
import sys
from gateway.control.controller import Controller
hear = Controller.hear
Controller.hear = lambda *given: print("left out:", given[5], file=sys.stderr) or hear(*given)
"""
    cable = stand.cable()
    daemon = stand.daemon(cable.table, prelude=prelude)
    cable.ask(pct="80")
    cable.ask(pct=80)
    daemon.says("left out: {'pct': '80'}")
    daemon.says("left out: None")
