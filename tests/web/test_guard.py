import base64
import socket

import pytest

from gateway.model.errors import InputError
from gateway.model.settings import HttpSettings
from gateway.web.guard import Guard
from gateway.web.messages import Request
from tests.web.serving import serving, snapshot

TOKEN = "a-token-for-the-tests"
ROUTES = ["/", "/main.js", "/api/state", "/api/history", "/healthz", "/metrics"]
ROUTES += ["/leaflet.js", "/api/node?id=n1", "/api/target?id=t1", "/api/steer"]


@pytest.fixture
def token_file(tmp_path):
    (tmp_path / "token").write_text(f"{TOKEN}\n")
    return tmp_path / "token"


def status(guard, **headers):
    refusal = guard.refuse(Request("GET", "/", {}, headers))
    return refusal.status if refusal else 200


@pytest.mark.parametrize(
    "host", ["localhost", "LocalHost.:8750", "127.0.0.1:8750", "[::1]:80", "field.example:443"]
)
def test_a_known_host_is_let_in(host):
    assert status(Guard(HttpSettings(hosts=("Field.example",))), host=host) == 200


@pytest.mark.parametrize(
    "host", ["", "other.example", "localhost.example", "127.0.0.1.example", "a@localhost", "[::"]
)
def test_any_other_host_is_refused(host):
    assert status(Guard(HttpSettings()), host=host) == 403


@pytest.mark.parametrize("listen", ["0.0.0.0:8750", "[::]:8750", "192.0.2.1:80", "pi.local:80"])
def test_listening_beyond_loopback_needs_a_token(listen):
    with pytest.raises(InputError, match=r"site\.toml: http\.listen: .*`token_file`"):
        Guard(HttpSettings(listen=listen), "site.toml")


def test_beyond_loopback_the_machines_own_name_is_known(token_file):
    guard = Guard(HttpSettings(listen="0.0.0.0:8750", token_file=token_file))
    host = f"{socket.gethostname().partition('.')[0]}.local:8750"
    assert status(guard, host=host, authorization=f"Bearer {TOKEN}") == 200


def test_a_token_may_come_from_the_environment_but_not_be_empty(monkeypatch):
    settings = HttpSettings(token_env="DASHBOARD_TOKEN")
    with pytest.raises(InputError, match="token_env names is not set"):
        Guard(settings)
    monkeypatch.setenv("DASHBOARD_TOKEN", TOKEN)
    assert status(Guard(settings), host="localhost", authorization=f"bearer {TOKEN}") == 200


def test_a_missing_token_file_is_told_by_its_key_and_folder(tmp_path):
    with pytest.raises(InputError, match=f"token_file names is not in {tmp_path}; make one"):
        Guard(HttpSettings(token_file=tmp_path / "absent"))


def test_every_route_checks_the_host_and_the_token(token_file):
    basic = "Basic " + base64.b64encode(f"anyone:{TOKEN}".encode()).decode()
    with serving(snapshot(), HttpSettings("127.0.0.1:0", token_file)) as served:
        for path in ROUTES:
            assert served.get(path).status == 401
            for wrong in (f"Bearer {TOKEN[:-1]}", "Bearer é", "Basic é", "Basic a", TOKEN):
                assert served.get(path, Authorization=wrong).status == 401
            assert served.get(path, Authorization=basic, Host="other.example").status == 403
            assert served.get(path, Authorization=basic).status == 200
