"""The examples run: an emulated ATmega328P, and a sink with a deep-sleeping node on the host."""

import dataclasses
import signal
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest
import serial

from firmware_proto import decode
from firmware_proto.framing import FRAMERS, Frame
from gateway.analysis.site_files import write_site
from gateway.model.geometry import Position
from gateway.model.signing import SigningSettings
from gateway.model.site import Hardware, Node
from sim_nodes import RealNode
from tests.support import ROOT, program, run, small_site, until

FOUR_LEVELS = {"default": Hardware((1, 4, 9, 16), 2500, (10, 25, 30, 35))}


def build(folder, target, framing, *settings):
    program("gcc", "gcc")
    if target == "arduino":
        program("avr-gcc", "gcc-avr")
        for path, package in (
            ("/usr/include/simavr", "libsimavr-dev"),
            ("/usr/share/arduino", "arduino-core-avr"),
        ):
            if not Path(path).exists():
                pytest.skip(f"needs the Debian package {package}")
    makefile = ROOT / "firmware_proto/c/examples/Makefile"
    settings += (f"FRAMING=MG_{framing.upper()}",)
    subprocess.run(
        ["make", "-sf", makefile, target, f"BUILD={folder}", *settings],
        check=True,
    )


@contextmanager
def running(*command, port=None, **options):
    with subprocess.Popen(command, **options) as process:
        try:
            until(lambda: port is None or port.exists())
            yield process
        finally:
            process.kill()


def with_real(id):
    """The real node is the cheapest for `well`, which a simulated one can cover too."""
    site = small_site(hardware=FOUR_LEVELS)
    return dataclasses.replace(site, nodes=(*site.nodes, Node(id, Position(31, 0))))


@pytest.mark.parametrize("framing", ["cobs", pytest.param("lines", marks=pytest.mark.slow)])
def test_the_arduino_node_conforms(tmp_path, framing):
    build(tmp_path, "arduino", framing)
    with running(
        tmp_path / "atmega", tmp_path / "SerialNode.elf", port := tmp_path / "port", port=port
    ) as chip:
        options = "--framing", framing, "--every-ms", 200, "--reset", f"kill -USR1 {chip.pid}"
        done = run("motesim", "conform", port, *options)
    assert done.returncode == 0, done.stdout
    assert "pass  power_on" in done.stdout


def build_to_sign(folder):
    """A site that signs, and the Arduino node with its key for that."""
    (folder / "secret").write_text("s" * 32)
    site = dataclasses.replace(with_real("uno-1"), signing=SigningSettings(folder / "secret"))
    key = run("motegate", "key", write_site(site, folder), "uno-1", "--c").stdout.strip()
    build(folder, "arduino", "cobs", f"DEFINES='-DKEY={key}'")
    return site


def test_the_daemon_drives_the_arduino_node_when_it_signs(tmp_path, motegate_rig):
    site, port = build_to_sign(tmp_path), tmp_path / "port"
    with running(tmp_path / "atmega", tmp_path / "SerialNode.elf", port, port=port):
        rig = motegate_rig(site, real=[RealNode("uno-1", port)], check_in_s=0.5)
        rig.kill("c")
        rig.wait_for(lambda: rig.levels().get("uno-1") == 1)
        assert {node["kind"] for node in rig.status()["nodes"]} <= {"signed", None}


@pytest.mark.slow
def test_the_arduino_node_conforms_when_it_signs(tmp_path):
    build_to_sign(tmp_path)
    port, key = tmp_path / "port", run("motegate", "key", tmp_path / "site.toml", "uno-1").stdout
    with running(tmp_path / "atmega", tmp_path / "SerialNode.elf", port, port=port):
        keyless = run("motesim", "conform", port, "--wait", 5)
        done = run("motesim", "conform", port, "--key", key.strip())
    assert "give --key" in keyless.stderr
    assert (done.returncode, "pass  tags" in done.stdout) == (0, True), done.stdout


def test_the_arduino_node_measures_its_battery_and_can_be_calibrated(tmp_path):
    def reported_mv(pin_mv):
        port = tmp_path / "port"
        with (
            running(tmp_path / "atmega", tmp_path / "SerialNode.elf", port, str(pin_mv), port=port),
            serial.Serial(str(port), timeout=30) as line,
        ):
            framer = FRAMERS["cobs"]()
            while not (frames := [f for f in framer.feed(line.read()) if type(f) is Frame]):
                pass
        port.unlink()
        return decode(frames[0].payload)[0].mv

    def pin_mv(battery_mv, reference_mv):
        """The emulator's reference is always 1,100 mV, but only its ratio to the pin matters."""
        return round(battery_mv * 220 / 1220 * 1100 / reference_mv)

    build(tmp_path, "arduino", "cobs")
    assert reported_mv(pin_mv(4100, 1100)) == pytest.approx(4100, abs=12)
    assert (reported_mv(0), reported_mv(1200)) == (None, None)
    uncalibrated = reported_mv(pin_mv(4100, 1010))
    assert uncalibrated > 4400

    (tmp_path / "avr/SerialNode.ino.o").unlink()
    build(tmp_path, "arduino", "cobs", f"DEFINES=-DMETER_MV=4100 -DREPORTED_MV={uncalibrated}")
    assert reported_mv(pin_mv(3200, 1010)) == pytest.approx(3200, abs=12)


def test_the_daemon_drives_the_arduino_node_through_a_reset_and_a_reflash(tmp_path, motegate_rig):
    build(tmp_path, "arduino", "lines")
    with running(
        tmp_path / "atmega", tmp_path / "SerialNode.elf", port := tmp_path / "port", port=port
    ) as chip:
        uno = RealNode(
            "uno-1", port, framing="lines", reset=lambda: chip.send_signal(signal.SIGUSR1)
        )
        rig = motegate_rig(with_real("uno-1"), real=[uno], check_in_s=0.3)
        rig.kill("c")
        rig.wait_for(lambda: rig.levels().get("uno-1") == 1)
        rig.wait_covered()
        boot = uno.report.boot
        rig.reboot("uno-1")
        rig.wait_for(lambda: uno.report.boot != boot and uno.report.cmd and uno.report.level == 1)
        rig.wait_covered()
        assert "SerialNode is up" in uno.console

        with uno.released():
            rig.wait_for(lambda: "uno-1 is silent" in rig.log())
        uno.loss = 0.2
        rig.reboot("c")
        rig.drain("uno-1", 1)
        rig.wait_for(lambda: rig.levels() == {"c": 2})
        assert rig.breaches() == []


@pytest.mark.slow
def test_a_deep_sleeper_behind_a_sink_conforms_and_is_driven(tmp_path_factory, motegate_rig):
    air = tmp_path_factory.mktemp("air")
    build(folder := tmp_path_factory.mktemp("radio"), "radio", "cobs")
    with (
        running(folder / "sink", air, port := folder / "port", port=port),
        running(folder / "sleeper", air, "17"),
    ):
        done = run("motesim", "conform", port, "--every-ms", 300)
        assert done.returncode == 0, done.stdout
        rig = motegate_rig(with_real("17"), real=[RealNode("17", port)], check_in_s=0.4)
        rig.kill("c")
        rig.wait_for(lambda: rig.levels().get("17") == 1)
