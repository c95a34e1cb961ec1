"""The real Apprise against a server on loopback, real commands, and a real daemon."""

import asyncio
import json
import sys
import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

from gateway import load_site
from gateway.alerts.delivery import DeliveryError, deliver, verify
from gateway.alerts.record import read_record
from gateway.alerts.wording import Message
from gateway.model.errors import InputError
from gateway.model.settings import AlertSettings
from sim_nodes.live.gateway_process import free_ports
from tests.support import run, small_site, until

SECRET = "s3cret-topic"
QUICK = "after_s = 0.2\n"
# Its trouble is the gateway's own, so it needs no node, and a test can cure it.
NO_LINK = "the site has no link"


class Service(BaseHTTPRequestHandler):
    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["content-length"])))
        status = self.server.status
        if status == 200:
            self.server.got.append(body)
        time.sleep(self.server.delay_s)
        self.send_response(status)
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def server(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Service) as made:
        made.got, made.status, made.address = [], 200, f"127.0.0.1:{made.server_port}"
        made.delay_s = 0
        made.url_file = tmp_path / "phone"
        made.url_file.write_text(f"ntfy://{made.address}/{SECRET}?mode=private\n")
        made.table = f'[[alerts]]\nurl_file = "{made.url_file}"\n'
        threading.Thread(target=made.serve_forever, args=(0.02,)).start()
        yield made
        made.shutdown()


def shell(name, script):
    return f'[[alerts]]\nname = "{name}"\ncommand = {json.dumps(["sh", "-c", script])}\n'


def add(site_file, tables):
    site_file.write_text(f"{site_file.read_text()}\n{tables}")
    return site_file


def is_gone(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().split()[2] == "Z"
    except OSError:
        return True


def test_the_test_alert_says_which_services_work(example, server):
    add(example, server.table + shell("pager", "echo no modem >&2; exit 3"))
    done = run("motegate", "alert", example)
    assert (done.returncode, done.stderr) == (1, "no modem\n")
    assert "phone: sent" in done.stdout
    assert "pager: failed: its command ended with exit status 3" in done.stdout
    assert [(each["topic"], each["title"][-6:]) for each in server.got] == [(SECRET, ": test")]


def test_check_finds_a_bad_url_or_program_and_keeps_the_url_to_itself(example, server):
    server.url_file.write_text(f"nosuch://{SECRET}")
    add(example, server.table + '[[alerts]]\ncommand = ["./absent"]')
    done = run("motegate", "check", example)
    assert (done.returncode, SECRET in done.stdout + done.stderr) == (2, False)
    assert "alerts[1]: Apprise cannot use its URL" in done.stderr
    assert f"alerts[2]: there is no program {example.parent}/absent" in done.stderr


@pytest.mark.parametrize(
    ("keys", "cure"),
    [
        *((f'{key} = "ntfy://{SECRET}"', key) for key in ("url", "url_file", "url_env", "command")),
        (f'url_file = ["ntfy://{SECRET}"]', "put the URL in a file"),
        ("", "exactly one of"),
        ('url_file = "a"\ncommand = ["b"]', "exactly one of"),
    ],
)
def test_a_mistake_in_a_table_has_its_cure_and_not_its_secret(example, keys, cure):
    with pytest.raises(InputError, match=cure) as refusal:
        load_site(add(example, f"[alerts]\n{keys}"))
    assert SECRET not in str(refusal.value)


def test_without_apprise_it_says_what_to_install(server, tmp_path, monkeypatch):
    (tmp_path / "apprise.py").write_text("raise ImportError")
    monkeypatch.setattr(sys, "path", [str(tmp_path), *sys.path])
    with pytest.raises(DeliveryError, match="extra `alerts`"):
        asyncio.run(verify(AlertSettings("phone", server.url_file), small_site()))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("form", "spelled"), [("text", "<b>*a*"), ("html", "&lt;b&gt;*a*"), ("markdown", r"\*a\*")]
)
def test_text_stays_text_whatever_a_service_reads(server, monkeypatch, form, spelled):
    monkeypatch.setenv("URL", f"json://{server.address}/?format={form}&emojis=yes")
    text = r"Error: <b>*a* @everyone <!channel> :smile: \n"
    service = AlertSettings("chat", url_env="URL")
    asyncio.run(deliver(service, small_site(), Message("s", "error", "<b>*a*", text)))
    (got,) = server.got
    assert (spelled in got["message"], "smile" in got["message"]) == (True, True)
    assert not any(each in got["message"] for each in ("@everyone", "!channel", "\n"))


@pytest.mark.slow
def test_a_slow_service_has_all_of_timeout_s(server):
    server.delay_s = 5  # longer than Apprise waits by itself
    service = AlertSettings("phone", server.url_file)
    asyncio.run(deliver(service, small_site(), Message("s", "error", "title", "text")))
    assert len(server.got) == 1


def test_a_command_gets_the_text_and_no_secret_and_one_that_hangs_delays_nothing(stand):
    cable, folder = stand.cable(), stand.folder / "site"
    tables = (
        shell("log", "env >env; cat >>told")
        + QUICK
        + shell("stuck", "sleep 600 & echo $! >>pids; wait")
        + QUICK
        + f"[http]\nlisten = '127.0.0.1:{free_ports(1)[0]}'\ntoken_env = 'TOKEN'\n"
        + "steer_token_env = 'STEER'\n[signing]\nsecret_env = 'SIGNING'\nunsigned = ['*']\n"
    )
    hurry = "from gateway.daemon.publishing import alerting; alerting._STOP_GRACE_S = 0.2"
    secrets = {"TOKEN": SECRET * 2, "STEER": SECRET * 3, "SIGNING": SECRET * 4}
    daemon = stand.daemon(tables + cable.table, top='name = "$(x) é"', env=secrets, prelude=hurry)
    daemon.linked()
    cable.unplug()
    until(lambda: (folder / "pids").exists() and "alerted log" in daemon.log())
    assert f"Error: {cable.path} is down" in (folder / "told").read_text()
    variables = (folder / "env").read_text()
    assert ("MOTEGATE_SITE=$(x) é\n" in variables, SECRET in variables) == (True, False)
    cable.plug()
    assert cable.ask().id == "a"
    daemon.process.terminate()
    assert daemon.process.wait(30) == 0
    until(lambda: all(map(is_gone, (folder / "pids").read_text().split())))


@pytest.mark.slow
def test_a_failing_or_hanging_service_is_a_trouble_and_is_told_when_it_is_back(stand, server):
    server.status, folder = 503, stand.folder / "site"
    slow = shell("slow", "[ -e mended ] || sleep 600; cat >>told") + "timeout_s = 0.5\n"
    daemon = stand.daemon(server.table + QUICK + slow + QUICK)
    until(lambda: len(daemon.troubles("alert_unsent")) == 2)
    causes = {each["part"]: each["cause"] for each in daemon.troubles("alert_unsent")}
    assert ("HTTP status 503" in causes["phone"], "in 0.5 s" in causes["slow"]) == (True, True)
    server.status = 200
    until(lambda: any("cannot be sent to slow" in each["message"] for each in server.got))
    assert sum(NO_LINK in each["message"] for each in server.got) == 1
    (folder / "mended").touch()
    daemon.gets_over("alert_unsent")
    assert NO_LINK in (folder / "told").read_text()
    kept = (folder / "state/alerts.json").read_text()
    assert SECRET not in daemon.log() + json.dumps(daemon.status()) + kept
    memory = Path(f"/proc/{daemon.process.pid}/maps").read_text()
    assert not any(library in memory for library in ("yaml", "charset_normalizer"))


@pytest.mark.slow
def test_a_service_with_nothing_due_is_failing_until_a_message_gets_through(stand):
    folder, log = stand.folder / "site", shell("log", "echo >>tries; [ ! -e broken ] && cat >>told")
    daemon = stand.daemon(log + QUICK)
    until(lambda: any("unreachable" in line for line in daemon.log().split("alerted log")[1:]))
    (folder / "broken").touch()
    daemon.edit(QUICK, "mistake")
    with pytest.raises(InputError):
        daemon.client.reload()
    daemon.trouble("alert_unsent")
    daemon.edit("mistake", "after_s = 3600\n")  # so its end is not yet news
    daemon.client.reload()
    for _ in range(2):
        tries = (folder / "tries").read_text()
        daemon.client.reload()
        until(lambda tries=tries: (folder / "tries").read_text() != tries)
    assert "alerts go to log again" not in daemon.log()
    (folder / "broken").unlink()
    daemon.client.reload()
    daemon.gets_over("alert_unsent")
    assert "could not be sent for a while" in (folder / "told").read_text()


@pytest.mark.slow
def test_restarts_a_damaged_record_and_reloads(stand):
    log, folder = shell("log", "cat >>told") + QUICK, stand.folder / "site"

    def restart(daemon, tables, *flags):
        daemon.process.terminate()
        assert daemon.process.wait(30) == 0
        return stand.daemon(tables, *flags)

    def told(words):
        return (folder / "told").read_text().count(words)

    daemon = stand.daemon(log)
    daemon.says("alerted log")
    daemon = restart(daemon, log)
    daemon.status()
    daemon.edit(log, shell("late", "true") + QUICK + log)
    daemon.client.reload()
    daemon.says("alerted late")
    assert told(NO_LINK) == 1

    daemon = restart(daemon, log, "--observe")
    (folder / "state/alerts.json").write_text("{")
    until(lambda: daemon.status()["uptime_s"] > 1)
    assert told(NO_LINK) == 1
    daemon = restart(daemon, log)
    daemon.says("alerted log")
    assert told(NO_LINK) == 2

    daemon = restart(daemon, log + stand.cable().table)
    until(lambda: told("Cleared (no link)"))
    daemon.edit('"sh"', '"./absent"')
    daemon.client.reload()
    assert "there is no program" in daemon.trouble("alert_unsent")["cause"]
    daemon.edit(log.replace('"sh"', '"./absent"'), "")
    daemon.client.reload()
    assert daemon.troubles("alert_unsent") == []


def test_a_message_that_is_on_its_way_at_a_stop_is_not_sent_again(stand):
    folder = stand.folder / "site"
    slow = shell("slow", "cat >>told; until [ -e answered ]; do sleep 0.05; done") + QUICK
    daemon = stand.daemon(slow)
    until(lambda: (folder / "told").exists() and NO_LINK in (folder / "told").read_text())
    daemon.process.terminate()
    daemon.says("stopping")
    time.sleep(0.5)  # in which a gateway that did not wait would end the command
    (folder / "answered").touch()
    assert daemon.process.wait(30) == 0
    record = read_record(folder / "state/alerts.json")
    assert ("no_link", "part", "links") in record.told["slow"]


def test_a_site_without_the_tables_imports_none_of_it(stand):
    prelude = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))"
    daemon = stand.daemon("", prelude=prelude)
    daemon.status()
    daemon.client.reload()
    daemon.process.terminate()
    daemon.process.wait(30)
    assert "gateway.daemon.daemon" in daemon.log()
    assert not any(name in daemon.log() for name in ("alert", "home_assistant", "apprise"))
