"""The mistakes of a first site with stock devices are pointed out, each with its cure."""

import signal
import subprocess
from functools import partial

import pytest
from click.testing import CliRunner

from gateway.cli import main
from gateway.daemon.reloading import read_again
from gateway.model.errors import InputError
from gateway.readers.site import read_site
from gateway.readers.site_file.device_presets import PRESETS
from sim_nodes.live.gateway_process import free_ports
from tests.devices.bench import ESPHOME, TASMOTA, site_of
from tests.devices.test_site import on_broker
from tests.support import BIN, run, until


def motegate(*words):
    return CliRunner().invoke(main, list(map(str, words)))


def test_the_numbers_of_rows_are_not_taken_for_topics(tmp_path):
    nodes = "id,x,y,prefix\na,0,0,x\nPond sensor,1,1,y\n"
    with pytest.raises(InputError, match=r"devices\[1\].topic: needs each device's id"):
        site_of(tmp_path, ESPHOME, nodes)
    assert site_of(tmp_path, ESPHOME + 'topic = "{prefix}"', nodes).devices


@pytest.mark.parametrize(
    ("table", "key"), [(ESPHOME, "password"), ("[[alerts]]\n", "url"), ("[http]\n", "token")]
)
def test_a_secret_in_the_site_is_sent_to_a_file(tmp_path, table, key):
    with pytest.raises(InputError, match=f"give that file's name as `{key}_file`") as refusal:
        site_of(tmp_path, f'{table}{key} = "hunter2"')
    assert "hunter2" not in str(refusal.value)


@pytest.mark.parametrize(
    ("hardware", "is_warned"),
    [("", True), ('battery = "li-ion"', False), ('charge = "count"', False)],
)
def test_volts_need_a_curve(tmp_path, hardware, is_warned):
    path = site_of(tmp_path, f'{hardware}{ESPHOME}volts = "sensor/battery"').path
    assert ("devices[1].volts: means nothing" in motegate("check", path).stderr) == is_warned


def test_check_warns_of_a_password_file_that_is_not_there(tmp_path):
    login = 'url = "mqtt://127.0.0.1"\nusername = "me"\npassword_file = "password"'
    path = site_of(tmp_path, ESPHOME + login).path
    assert "put the password there" in motegate("check", path).stderr
    (tmp_path / "password").write_text("hunter2")
    assert motegate("check", path).stderr == ""


def test_a_plain_http_url_for_alerts_is_told_how_to_name_a_webhook(tmp_path):
    (tmp_path / "url").write_text("http://127.0.0.1/hook")
    path = site_of(tmp_path, '[[alerts]]\nurl_file = "url"').path
    assert "json://HOST/PATH" in motegate("check", path).stderr


def test_sniff_sends_a_login_to_the_site():
    refused = motegate("sniff", f"mqtt://me:hunter2@127.0.0.1:{free_ports(1)[0]}")
    assert (refused.exit_code, "name the site" in refused.stderr) == (2, True)
    assert "hunter2" not in refused.output


def sniffed(path, is_done, *options):
    shown = path.with_name("shown")
    command = [BIN / "motegate", "sniff", path, *options]
    heed_ctrl_c = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # also in a background job
    with (
        shown.open("w") as out,
        subprocess.Popen(command, stdout=out, stderr=out, preexec_fn=heed_ctrl_c) as sniffer,
    ):
        try:
            until(lambda: is_done(shown.read_text()))
        finally:
            sniffer.send_signal(signal.SIGINT)
    return shown.read_text()


def test_sniff_names_the_device_that_it_did_not_hear_and_where_it_listened(tmp_path, stand, broker):
    path, peer = on_broker(tmp_path, TASMOTA, broker).path, stand.peer(broker.port)
    peer.client.publish("tele/b/LWT", "Online", retain=True)  # from before b was renamed
    until(lambda: peer.heard)

    def has_heard_both(shown):
        for topic in ("tele/tasmota_b/STATE", "tele/a/STATE"):
            peer.client.publish(topic, '{"Dimmer": 0}')
        return "tele/a/STATE" in shown and "tele/b/LWT" in shown

    shown = sniffed(path, has_heard_both)
    assert "Listening for a on stat/a/+ or tele/a/+." in shown
    assert "Nothing new came from b on stat/b/+ or tele/b/+." in shown
    assert "Nothing new came from a" not in shown
    assert "did you mean `b`?" in sniffed(path, lambda shown: ": up" in shown, "--node", "B")


def test_reload_says_that_a_device_which_leaves_stays_as_it_is(tmp_path):
    running = site_of(tmp_path, ESPHOME)
    assert read_again(running).warnings == []
    site_of(tmp_path, ESPHOME, "id,x,y\na,5,0\n")
    (warning,) = read_again(running).warnings
    assert warning.startswith("b is no longer driven; a device stays at its last level")


def test_the_example_has_each_preset_and_nothing_to_warn_of(tmp_path):
    written = motegate("init", tmp_path / "garden", "--example", "devices").stdout
    assert ("motegate sniff" in written, "motesim" in written) == (True, False)
    loaded = read_site(tmp_path / "garden/site.toml")
    assert (loaded.site.name, loaded.warnings) == ("garden", ())
    assert {table.preset for table in loaded.site.devices} == set(PRESETS)


def test_motes_warn_that_they_pass_for_the_devices(tmp_path, broker):
    scenario = tmp_path / "scenario.toml"
    scenario.write_text("end_s = 0.1")
    played = run(
        "motesim", "motes", on_broker(tmp_path, ESPHOME, broker).path, "--scenario", scenario
    )
    assert "the motes publish as a, b" in played.stderr
