"""Signing, from the site file to the bytes on a link."""

import dataclasses
import json
import subprocess

import pytest

from firmware_proto import CobsFramer, Frame, NodeRules, decode, encode, sign, verify
from gateway.model.errors import InputError
from gateway.model.signing import SigningSettings
from gateway.readers.site import read_site
from sim_nodes import Conditions
from tests.daemon.stand import SITE, report
from tests.support import BIN, run, small_site, until
from tests.wire.vectors import SIGNING

SECRET = SIGNING["keys"][0]["secret"]
FIRST, SECOND = (bytes.fromhex(vector["key"]) for vector in SIGNING["keys"][:2])
TABLE = '[signing]\nsecret_file = "../secret"\n'


@pytest.fixture
def cable(stand):
    (stand.folder / "secret").write_text(SECRET + "\r\n")
    return stand.cable()


def converse(cable, key, node, **readings):
    """Be the node until it is given a level. Every command must have its tag."""

    def turn():
        cable.send(sign(key, encode(node.report(0, x=0, y=0, **readings))))
        frames = [item for item in CobsFramer().feed(cable.read()) if isinstance(item, Frame)]
        commands = [decode(verify(key, frame.payload))[0] for frame in frames]
        return any(node.take(each, 0) and each.level is not None for each in commands)

    until(turn)


def refuses(daemon, cable, payload, cause):
    before = daemon.status()["dropped"].get(cause, 0)
    cable.send(payload)
    until(lambda: daemon.status()["dropped"].get(cause, 0) > before)


def test_a_field_changes_over_node_by_node_and_a_key_is_withdrawn(stand, cable):
    tables = f'{cable.table}{TABLE}unsigned = ["old-*"]\n'
    daemon = stand.daemon(tables, top='data_file = "data.jsonl"', check_in_s=30).linked()
    assert run("motegate", "key", daemon.site_file, 7).stdout == FIRST.hex() + "\n"
    cable.ask("old-1")
    refuses(daemon, cable, report(7), "unsigned")
    refuses(daemon, cable, sign(SECOND, report(7)), "tag")
    refuses(daemon, cable, sign(FIRST, report(8)), "tag")
    assert [node["id"] for node in daemon.status()["nodes"]] == ["old-1"]
    cable.read()
    cable.send(sign(FIRST, report(7, boot=9, data="a recording")))
    converse(cable, FIRST, NodeRules(7, 2, lambda: 2, signs=True), data="fresh")
    assert {n["id"]: n["kind"] for n in daemon.status()["nodes"]} == {
        "old-1": "wire",
        "7": "signed",
    }
    data = daemon.site_file.with_name("data.jsonl")
    assert "a recording" not in until(lambda: data.exists() and data.read_text())

    daemon.edit('unsigned = ["old-*"]', 'unsigned = ["?"]\nkey_numbers = { 7 = 2 }')
    assert "anyone who can send one" in daemon.client.reload()[0]
    refuses(daemon, cable, report("old-1"), "unsigned")
    refuses(daemon, cable, report(7), "unsigned")
    refuses(daemon, cable, sign(FIRST, report(7)), "tag")
    cable.read()
    converse(cable, SECOND, NodeRules(7, 2, lambda: 3, signs=True))
    assert SECRET not in daemon.log() + json.dumps(daemon.status())


def test_a_forger_does_not_spend_a_nodes_allowance_and_is_named(stand, cable):
    daemon = stand.daemon(cable.table + TABLE).linked()

    def forge():
        for _ in range(150):
            cable.send(sign(SECOND, report(7)))
        return daemon.troubles("dropped")

    (trouble,) = until(forge)
    assert (trouble["nodes"], "`motegate key`" in trouble["cure"]) == (["7"], True)
    assert set(daemon.status()["dropped"]) == {"tag"}


def test_a_site_that_does_not_sign_says_so_of_a_signed_report(stand, cable):
    daemon = stand.daemon(cable.table).linked()
    cable.send(sign(FIRST, report(7)))
    daemon.says("it is signed, which needs [signing]")


def test_a_lost_secret_refuses_the_reload_and_the_next_start(stand, cable):
    daemon = stand.daemon(cable.table + TABLE).linked()
    (stand.folder / "secret").write_text("short")
    with pytest.raises(InputError, match="32 or more"):
        daemon.client.reload()
    refuses(daemon, cable, report(7), "unsigned")
    daemon.process.terminate()
    daemon.process.wait()
    (stand.folder / "secret").unlink()
    for command in ("run", "check", "key"):
        refused = run("motegate", command, daemon.site_file)
        assert (refused.returncode, "openssl rand" in refused.stderr) == (2, True)


@pytest.mark.parametrize(
    ("table", "mistake"),
    [
        ("", "exactly one of"),
        ('secret_env = "S"\nunsigned = "n1"', "give a list of ids"),
        ('secret_env = "S"\nunsigned = ["n1, n2"]', "give a list of ids"),
        ('secret_env = "S"\nkey_numbers = { n1 = 0 }', "whole number"),
        ('secret_env = "S"\nkey_numbers = { "n 1" = 2 }', "no node's id"),
    ],
)
def test_a_mistaken_table_is_refused(tmp_path, table, mistake):
    (tmp_path / "targets.csv").write_text("id,x,y\ngate,0,0\n")
    site = tmp_path / "site.toml"
    site.write_text(SITE.format(top="", check_in_s=1, tables=f"[signing]\n{table}"))
    with pytest.raises(InputError, match=mistake):
        read_site(site)


def test_sniff_checks_tags_with_a_site_and_only_shows_them_without(stand, cable):
    (stand.folder / "targets.csv").write_text("id,x,y\ngate,0,0\n")
    site = stand.folder / "site.toml"
    tables = cable.table + TABLE.replace("../", "")
    site.write_text(SITE.format(top="", check_in_s=1, tables=tables))
    payloads = sign(FIRST, report(7)), sign(SECOND, report(7)), report(7)
    for where, expected in (
        (site, ("(map, tag good)\n", "tag bad)  REFUSED, tag", "REFUSED, unsigned")),
        (cable.path, ("(map, tag unchecked)\n", "(map, tag unchecked)\n", "(map)\n")),
    ):
        command = [BIN / "motegate", "sniff", where]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as sniff:
            try:
                sniff.stdout.readline()
                for payload, words in zip(payloads, expected, strict=True):
                    cable.send(payload)
                    assert words in sniff.stdout.readline()
            finally:
                sniff.terminate()


@pytest.mark.parametrize("link", ["tcp", "consoles"])
def test_motes_sign_where_the_site_says_so(motegate_rig, tmp_path, link):
    (tmp_path / "secret").write_text(SECRET)
    signing = SigningSettings(tmp_path / "secret", unsigned=("b",))
    site = dataclasses.replace(small_site(), signing=signing)
    rig = motegate_rig(site, link=link, conditions=Conditions(loss=0), check_in_s=0.5)
    rig.wait_covered()
    assert [node["kind"] for node in rig.status()["nodes"]] == ["signed", "wire", "signed"]
    assert rig.breaches() == []
