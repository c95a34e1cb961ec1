"""Whole fields on the rig."""

import csv
import json
import signal
import subprocess

import pytest

from gateway.analysis import fields
from sim_nodes import Conditions
from sim_nodes.live.gateway_process import GatewayProcess, free_ports
from tests.support import BIN, run, small_site


def recovers(rig, fault):
    node = min(rig.levels())
    fault(node)
    rig.wait_covered()
    assert rig.breaches() == []
    return node


@pytest.mark.parametrize("link", ["tcp", "pty", "mqtt"])
def test_a_field_recovers_from_each_fault(motegate_rig, request, link):
    link = request.getfixturevalue("broker").url if link == "mqtt" else link
    rig = motegate_rig(
        fields.clustered(15, 3, side_m=200),
        link=link,
        life_s=1e5,
        conditions=Conditions(sleepy=link == "pty"),
    )
    rig.wait_covered()
    killed = recovers(rig, rig.kill)
    assert killed not in rig.levels()
    recovers(rig, rig.reboot)
    recovers(rig, rig.slip)
    recovers(rig, lambda node: rig.move(node, 9000, 0))
    drained = recovers(rig, lambda node: rig.drain(node, 0.001))
    rig.wait_for(lambda: drained not in rig.levels())
    rig.cut_link(0.5)
    rig.wait_for(lambda: "is down" in rig.log() or link.startswith("mqtt"))
    recovers(rig, lambda _: (rig.stop_gateway(wipe=True), rig.start_gateway()))


def test_fifty_motes_on_fifty_consoles(motegate_rig):
    rig = motegate_rig(fields.clustered(50, 5), link="consoles", life_s=1e5, check_in_s=0.4)
    rig.wait_covered()
    assert rig.status()["summary"]["links"] == {"total": 50, "up": 50}
    assert recovers(rig, rig.kill) not in rig.levels()


def test_an_operator_steers_from_the_command_line(motegate_rig):
    rig = motegate_rig(small_site(), conditions=Conditions(loss=0), check_in_s=0.5)

    def motegate(command, *arguments):
        return run("motegate", command, rig.site_file, *arguments)

    rig.wait_covered()
    status = motegate("status")
    assert (status.returncode, "2 of 2 targets covered" in status.stdout) == (0, True)
    well = json.loads(motegate("status", "--target", "well", "--json").stdout)
    assert (well["target"]["weak"], [each["node"] for each in well["reach"]]) == (True, ["c"])
    assert "did you mean `c`" in motegate("status", "--node", "C").stderr
    refused = motegate("hold", "c", 0)
    assert (refused.returncode, "add --force" in refused.stderr) == (2, True)
    assert motegate("hold", "c", 0, "--force", "--for", "1h").returncode == 0
    rig.stop_gateway()  # at once: an acknowledged change is on the disk
    rig.start_gateway()
    rig.wait_for(lambda: motegate("status").returncode == 4)
    assert (
        rig.uncovered(),
        "level 0, 60.0 min more" in motegate("status").stdout or "59." in motegate("status").stdout,
    ) == (["well"], True)
    for command in (("release", "c"), ("battery", "a", "b", "--pct", 90), ("pause",)):
        assert motegate(*command).returncode == 0
    rig.wait_for(lambda: motegate("status", "--json").returncode == 3)
    assert motegate("resume").returncode == 0
    rig.wait_covered()
    assert json.loads(motegate("advise", "--live", "--json", "--nodes", 0).stdout)[
        "bottlenecks"
    ] == ["well"]
    events = list(csv.DictReader(motegate("export", "events").stdout.splitlines()))
    assert "c is released" in [event["text"] for event in events]
    assert {
        json.loads(line)["node"]
        for line in motegate("export", "charge", "--json").stdout.splitlines()
    } == {"a", "b", "c"}


def test_reload_takes_a_good_site_and_refuses_a_bad_one(stand):
    cable = stand.cable()
    daemon = stand.daemon(cable.table).linked()
    targets, good = daemon.site_file.with_name("targets.csv"), daemon.site_file.read_text()
    targets.write_text("id,x,y\ngate,0,0\nwell,5,5\n")
    daemon.process.send_signal(signal.SIGHUP)
    daemon.says("reloaded")
    daemon.site_file.write_text(good.replace("draw_ma", "drawma"))
    refused = run("motegate", "reload", daemon.site_file)
    assert (refused.returncode, "did you mean `draw_ma`" in refused.stderr) == (2, True)
    assert [target["id"] for target in daemon.status()["targets"]] == ["gate", "well"]
    cable.ask()
    assert "is down" not in daemon.log()


def test_reload_says_when_a_node_that_left_the_file_is_still_accepted(stand):
    daemon = stand.daemon(stand.cable().table).linked()
    nodes = daemon.site_file.with_name("nodes.csv")

    def warnings_with(ids):
        nodes.write_text("id,x,y\n" + "".join(f"{id},{k},0\n" for k, id in enumerate(ids)))
        return daemon.client.reload()

    daemon.edit("[schedule]", 'nodes = "nodes.csv"\n[schedule]')
    assert warnings_with("abcd") == []
    (warning,) = warnings_with("ab")
    assert warning.startswith("c, d are out of the node file, but will go on being accepted")
    daemon.edit("[schedule]", 'accept = "listed"\n[schedule]')
    assert warnings_with("a") == []
    assert [node["id"] for node in daemon.status()["nodes"]] == ["a"]


@pytest.mark.parametrize("through_the_daemon", [False, True])
def test_sniff_shows_traffic_and_why_it_is_refused(stand, through_the_daemon):
    cable = stand.cable()
    where = stand.daemon(cable.table).linked().site_file if through_the_daemon else cable.path
    with subprocess.Popen(
        [BIN / "motegate", "sniff", where],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    ) as sniff:
        try:
            sniff.stdout.readline()
            cable.send(b'{"id":"a","boot":1,"n":1,"level":0}')
            cable.send(b'{"id":"a","boot":1,"n":2,"level":0,"cmd":0,"pct":140,"acc_m":4}')
            assert "REFUSED, key: `cmd` is missing" in sniff.stdout.readline()
            assert (
                "n=2 level=0 cmd=0 acc_m=4 (json)  IGNORED, out of range or of the wrong type: pct"
                in sniff.stdout.readline()
            )
            assert (
                "command" in sniff.stdout.readline() if through_the_daemon else cable.read() == b""
            )
        finally:
            sniff.terminate()


def test_motes_in_another_process_play_a_scenario(example):
    text = example.read_text().replace("8751", str(free_ports(1)[0])).partition("[http]")[0]
    example.write_text(text.replace("check_in_s = 5", "check_in_s = 0.3"))
    scenario = example.with_name("scenario.toml")
    scenario.write_text(
        'end_s = 12\n[[fault]]\nat_s = 5\ndo = "kill"\n[[expect]]\ncovered = true\n'
    )
    gateway = GatewayProcess(example)
    gateway.start()
    try:
        done = run("motesim", "motes", example, "--scenario", scenario, "--json")
    finally:
        gateway.stop()
    assert (done.returncode, json.loads(done.stdout)["failures"], "FAULT: kill" in done.stderr) == (
        0,
        [],
        True,
    )
