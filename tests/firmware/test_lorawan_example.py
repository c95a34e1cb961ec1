"""The class A node runs on the host, where a serial port stands for its network."""

import os
import select
import shutil
import signal
import subprocess
from xml.etree import ElementTree

import pytest

from firmware_proto import CobsFramer, Command, Form, Frame, decode, encode
from tests.firmware.c_library import FOLDER
from tests.firmware.test_examples import build, running
from tests.support import run, until

HOUR_MS = 3_600_000


@pytest.fixture(scope="module")
def class_a(tmp_path_factory):
    build(folder := tmp_path_factory.mktemp("lorawan"), "lorawan", "cobs")
    return folder / "class_a"


class Network:
    """The far end of the node's port, and what its board prints."""

    def __init__(self, process, port, log):
        self.signal, self.log = process.send_signal, log.read_text
        self.fd, self.framer, self.heard = os.open(port, os.O_RDWR | os.O_NOCTTY), CobsFramer(), []

    def hear(self):
        while not self.heard:
            assert select.select([self.fd], [], [], 10)[0], "no uplink"
            self.heard += self.framer.feed(os.read(self.fd, 99))
        return decode(self.heard.pop(0).payload, n=0)[0]

    def order(self, boot, cmd, level, every_ms, lease_ms=0, fallback=0):
        """Queue a command, and return the first report that shows it."""
        command = Command(None, boot, cmd, level, every_ms, lease_ms, fallback)
        os.write(self.fd, self.framer.wrap(Frame(encode(command, Form.TINY))))
        for _ in range(30):
            if (report := self.hear()).cmd == cmd:
                return report
        pytest.fail(f"it did not take {command}: {report}")


@pytest.fixture
def network(class_a, tmp_path):
    port, log = tmp_path / "port", tmp_path / "log"
    with log.open("w") as out, running(class_a, port, port=port, stdout=out) as process:
        yield (network := Network(process, port, log))
        os.close(network.fd)
        assert process.poll() is None  # the board stops a node that breaks the duty cycle


def test_joining_again_is_not_a_boot(network):
    before = network.order(network.hear().boot, 5, 1, 200)
    network.signal(signal.SIGUSR1)
    until(lambda: "no answer" in network.log())
    network.signal(signal.SIGUSR1)
    until(lambda: network.log().count("joined") == 2)
    assert network.order(before.boot, 6, None, 200) == before._replace(cmd=6)


def test_a_lease_runs_out_while_the_network_is_gone(network):
    network.order(network.hear().boot, 5, 0, 200, lease_ms=1500, fallback=3)
    network.signal(signal.SIGUSR1)
    until(lambda: "level 3" in network.log())
    assert "no answer" in network.log().partition("level 3")[0]


def test_a_report_that_the_stack_could_not_send_is_sent_again(network):
    """The next report by the timer is an hour away, so only a second try can bring this one."""
    boot = network.hear().boot
    assert network.order(boot, 1, 2, HOUR_MS).level == 2
    assert "crowded out" in network.log().partition("level 2")[2]


def test_a_failed_sensor_is_reported_in_place_of_the_battery(network):
    report = network.hear()
    assert (report.level, report.mv, report.max_level) == (4, 3600, None)
    network.signal(signal.SIGUSR2)
    report = network.order(report.boot, 1, 2, 200)
    assert (report.level, report.mv, report.max_level) == (0, None, 0)


def conform(program, folder, *options):
    with running(program, port := folder / "port", port=port, stdout=subprocess.DEVNULL):
        return run("motesim", "conform", port, "--every-ms", 250, *options)


@pytest.mark.slow
def test_it_conforms(class_a, tmp_path):
    done = conform(class_a, tmp_path)
    assert done.returncode == 0, done.stdout
    assert "unnamed passed 16 of 16; 3 skipped." in done.stdout


def test_conform_says_what_it_skips(class_a, tmp_path):
    only = "--only", "new_number", "--only", "other_id"
    done = conform(class_a, tmp_path, *only, "--junit", tmp_path / "j.xml")
    assert done.returncode == 0, done.stdout
    assert "skip  other_id" in done.stdout
    assert "passed 1 of 1; 1 skipped." in done.stdout
    (skipped,) = ElementTree.parse(tmp_path / "j.xml").findall("testcase[@name='other_id']/skipped")
    assert "no `id`" in skipped.get("message")


@pytest.mark.slow
def test_conform_fails_a_copy_that_forgets_its_lease(tmp_path):
    copy = shutil.copytree(FOLDER, tmp_path / "c")
    source = copy / "examples/lorawan/class_a.c"
    source.write_text(
        source.read_text().replace("mg_elapse(", "node.lease_left_ms = 0; mg_elapse(")
    )
    make = ["make", "-sf", copy / "examples/Makefile", "lorawan", f"BUILD={tmp_path}"]
    subprocess.run(make, check=True)
    done = conform(tmp_path / "class_a", tmp_path, "--only", "lease_ends")
    assert done.returncode == 1
    assert "FAIL  lease_ends" in done.stdout
