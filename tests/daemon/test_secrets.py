"""A reload reads every secret again."""

import http.client
import shutil
import signal
import subprocess

import pytest

from gateway.model.errors import InputError, RunError
from sim_nodes.live.gateway_process import free_ports
from sim_nodes.live.mosquitto import Mosquitto
from tests.daemon.test_mqtt import table
from tests.support import program, until

FIRST, SECOND = "the-first-secret-0001", "the-second-secret-0002"


def test_a_new_token_replaces_the_old_unless_the_reload_is_refused(stand):
    (port,), token = free_ports(1), stand.folder / "token"
    token.write_text(FIRST)
    daemon = stand.daemon(f'[http]\nlisten = "127.0.0.1:{port}"\ntoken_file = "{token}"')
    daemon.status()

    def admitted():
        for secret in (FIRST, SECOND):
            client = http.client.HTTPConnection("127.0.0.1", port)
            client.request("GET", "/api/state", headers={"Authorization": f"Bearer {secret}"})
            if client.getresponse().status == 200:
                yield secret
            client.close()

    token.write_text(SECOND)
    daemon.process.send_signal(signal.SIGHUP)
    daemon.says("reloaded")
    assert list(admitted()) == [SECOND]
    token.write_text("short")
    with pytest.raises(InputError, match="at least 16 characters"):
        daemon.client.reload()
    assert list(admitted()) == [SECOND]
    token.write_text(FIRST)
    with Mosquitto(stand.folder) as squatter:
        daemon.edit(str(port), str(squatter.port))
        with pytest.raises(RunError, match="cannot serve the dashboard"):
            daemon.client.reload()
    assert list(admitted()) == [SECOND]


def test_a_link_reconnects_only_when_its_secrets_have_changed_and_can_be_used(stand, keys):
    own = shutil.copytree(keys, stand.folder / "keys")
    settings = (
        f"cafile {keys}/ca.crt\ncertfile {keys}/broker.crt\nkeyfile {keys}/broker.key\n"
        f"require_certificate true\npassword_file {own}/passwords"
    )
    more = (
        f"username = 'gw'\npassword_file = '{own}/password'\nca_file = '{own}/ca.crt'\n"
        f"cert_file = '{own}/client.crt'\nkey_file = '{own}/client.key'"
    )

    def logins():
        return (stand.folder / "mosquitto.log").read_text().count("New client connected")

    with Mosquitto(stand.folder, settings) as broker:
        daemon = stand.daemon(table(broker, more).replace("mqtt://", "mqtts://")).linked()
        (own / "password").write_text((own / "password").read_text())
        daemon.client.reload()
        assert (daemon.troubles("link_down"), logins()) == ([], 1)

        for suffix in ("crt", "key"):
            shutil.copy(keys / f"broker.{suffix}", own / f"client.{suffix}")
        daemon.client.reload()
        daemon.linked()
        assert logins() == 2

        (own / "password").write_text("not yet right")
        daemon.client.reload()
        daemon.says("the broker refuses us")
        passwd = program("mosquitto_passwd", "mosquitto")
        subprocess.run([passwd, "-b", own / "passwords", "gw", SECOND], check=True)
        broker._process.send_signal(signal.SIGHUP)
        (own / "password").write_text(SECOND)
        daemon.client.reload()
        daemon.linked()

        for name, key in (("client.key", "cert"), ("ca.crt", "ca"), ("password", "password")):
            (own / name).unlink()
            with pytest.raises(InputError, match=f"{key}_file"):
                daemon.client.reload()
        assert (daemon.troubles("link_down"), logins()) == ([], 3)
        broker.stop()
        broker.start()
        until(lambda: logins() == 4)  # with the last secrets that it could read
    assert SECOND not in daemon.log()
