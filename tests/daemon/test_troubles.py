"""Each trouble of the gateway's own shows while it lasts, and is told when it comes and goes."""

import json
import os
import resource
import signal

import pytest

from gateway.model.errors import InputError, RunError
from sim_nodes.bench.usage import family
from sim_nodes.live.mosquitto import Mosquitto
from tests.daemon.stand import report
from tests.daemon.test_mqtt import table
from tests.daemon.test_process import BUG, serving
from tests.support import until


def told(daemon, words, times):
    until(lambda: daemon.log().count(words) >= times)
    assert daemon.log().count(words) == times


def test_a_site_with_no_link_and_a_refused_reload_last_until_a_good_reload(stand):
    cable, daemon = stand.cable(), stand.daemon("# links")
    assert daemon.trouble("no_link")["cure"] == "add [mqtt] or [[serial]]"
    daemon.edit("# links", "links?")
    with pytest.raises(InputError):
        daemon.client.reload()
    assert "site.toml" in daemon.trouble("reload_refused")["cause"]
    daemon.edit("links?", cable.table)
    daemon.client.reload()
    assert daemon.troubles("no_link") + daemon.troubles("reload_refused") == []


def test_a_link_is_a_trouble_each_time_it_is_down_until_the_site_drops_it(stand):
    cable, other = stand.cable(), stand.cable()
    daemon = stand.daemon(cable.table + other.table)
    for times in (1, 2):
        daemon.gets_over("link_down")
        told(daemon, f"{cable.path} is up", times)
        cable.unplug()
        told(daemon, "is down: no such port", times)
        trouble = daemon.trouble("link_down")
        assert (trouble["part"], "plugged in" in trouble["cure"]) == (str(cable.path), True)
        if times == 1:
            cable.plug()
    daemon.edit(cable.table, "")
    daemon.client.reload()
    assert daemon.troubles("link_down") == []


def test_a_rival_on_the_prefix_is_a_trouble_for_both_until_it_is_gone(stand, broker):
    peer, first = stand.peer(broker.port), stand.daemon(table(broker)).linked()

    def in_summary():
        return [b"link_conflict" in each for each in peer.on("motegate/summary")]

    second = stand.daemon(table(broker), name="second")
    for daemon in (first, second):
        assert "another gateway" in daemon.trouble("link_conflict")["cause"]
    until(lambda: any(in_summary()))
    second.process.kill()
    first.gets_over("link_conflict")
    until(lambda: not in_summary()[-1])
    told(first, "another gateway", 1)
    told(first, "its topics are in order again", 1)


def test_an_access_list_that_denies_us_is_a_trouble_until_it_is_mended(stand):
    access = stand.folder / "access"
    access.write_text("topic read motegate/#\n")
    with Mosquitto(stand.folder, f"allow_anonymous true\nacl_file {access}") as broker:
        daemon = stand.daemon(table(broker))
        assert "access list" in daemon.trouble("link_conflict")["cure"]
        access.write_text("topic readwrite motegate/#\n")
        broker._process.send_signal(signal.SIGHUP)
        daemon.gets_over("link_conflict")
        assert "is down" not in daemon.log()


def test_a_dying_planner_is_a_trouble_until_there_is_a_plan(stand):
    cable, hiding = stand.cable(), stand.folder / "hiding"
    hiding.mkdir()
    (hiding / "sitecustomize.py").write_text(
        f"import os, sys\nif '-P' in sys.orig_argv and os.path.exists('{hiding}/die'): os._exit(1)"
    )
    (hiding / "die").touch()
    daemon, step = stand.daemon(cable.table, env={"PYTHONPATH": str(hiding)}), serving(cable)
    until(lambda: step() and daemon.troubles("planner_down"))
    assert daemon.status()["summary"]["health"] != "ok"
    (hiding / "die").unlink()
    until(lambda: step() and not daemon.troubles("planner_down"))
    assert daemon.status()["life_left_h"]
    (hiding / "die").touch()
    os.kill(family(daemon.process.pid)[1], signal.SIGKILL)
    daemon.client.reload()
    until(lambda: step() and daemon.troubles("planner_down"))
    told(daemon, "it is being started again", 2)
    told(daemon, "gives plans again", 1)


def test_a_state_that_cannot_be_saved_is_a_trouble_until_it_can(stand):
    daemon = stand.daemon(stand.cable().table, check_in_s=60).linked()
    for _ in range(3):
        daemon.client.pause()
        daemon.client.resume()
    # No file may grow past this, which fails a write as a full disk does.
    limits = resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (4000, -1))
    with pytest.raises(RunError, match="a restart would undo it"):
        daemon.client.pause()
    assert "cannot save the state in" in daemon.troubles("state_unsaved")[0]["cause"]
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, limits)
    daemon.gets_over("state_unsaved")
    told(daemon, "cannot save the state", 1)
    told(daemon, "the state is being saved again", 1)
    resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (1, -1))
    daemon.client.reload()
    assert daemon.trouble("file_unwritable")["part"] == "log"


def test_lost_lines_are_a_trouble_until_they_have_somewhere_to_go(stand):
    cable, obstacle = stand.cable(), stand.folder / "out"
    daemon = stand.daemon(cable.table, top="# data")
    cable.ask(data=1)
    assert "nowhere to go" in daemon.trouble("file_unwritable")["cause"]
    daemon.edit("# data", f'data_file = "{obstacle}/data.jsonl"')
    daemon.edit(cable.table, f'{cable.table}console_log = "{obstacle}/console"')
    daemon.client.reload()
    assert daemon.troubles("file_unwritable") == []
    obstacle.touch()
    cable.ask(data=2)
    cable.write(b"hello\n\0")
    until(lambda: len(daemon.troubles("file_unwritable")) == 2)
    obstacle.unlink()
    daemon.gets_over("file_unwritable")  # though no more lines come
    assert json.loads((obstacle / "data.jsonl").read_text())["data"] == 2


def test_an_error_and_a_node_that_keeps_being_refused_are_troubles(stand):
    cable = stand.cable()
    daemon = stand.daemon(cable.table, prelude=BUG % "1 / 0").linked()
    cable.send(report("cursed"))
    assert "ZeroDivisionError" in daemon.trouble("gateway_error")["cause"]
    until(lambda: cable.send(b'{"id":"a","boot":1,"n":1,"level":0}') or daemon.troubles("dropped"))
    assert "`cmd` is missing" in daemon.trouble("dropped")["cause"]
    daemon.gets_over("gateway_error")
    assert daemon.status()["dropped"]["error"] == 1
