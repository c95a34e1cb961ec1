"""Against Home Assistant's real core, which is installed under build/ the first time."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.daemon.test_mqtt import table
from tests.home_assistant.motes import Motes
from tests.support import ROOT, until

pytestmark = [pytest.mark.slow, pytest.mark.timeout(1200)]
HERE = Path(__file__).parent
TABLE = "[home_assistant]\n"


@pytest.fixture(scope="module")
def python():
    prefix, pins = ROOT / "build" / "home-assistant", HERE / "requirements.txt"
    installed, python = prefix / pins.name, prefix / "bin" / "python"
    if not installed.exists() or installed.read_text() != pins.read_text():
        if not shutil.which("micromamba"):
            pytest.skip("needs micromamba, to fetch Home Assistant's Python from conda-forge")
        shutil.rmtree(prefix, ignore_errors=True)
        create = ["micromamba", "create", "-qyp", prefix, "-c", "conda-forge"]
        subprocess.run([*create, "python=3.14.8", "uv"], check=True)
        install = [prefix / "bin" / "uv", "pip", "install", "-q", "-p", python]
        subprocess.run([*install, "-r", pins], check=True)
        shutil.copy(pins, installed)
    return python


class Core:
    def __init__(self, python, folder, port):
        folder.mkdir()
        self._command, self.log = (
            [python, "-I", HERE / "core.py", folder, str(port)],
            folder / "log",
        )
        self.start()

    def start(self):
        with self.log.open("a") as log:
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": log}
            self.process = subprocess.Popen(self._command, text=True, **pipes)

    def stop(self):
        self.process.communicate(timeout=60)

    def ask(self):
        print(file=self.process.stdin, flush=True)
        self.last = json.loads(self.process.stdout.readline())
        return self.last

    def shows(self, **wanted):
        """By entity id, less `sensor.` or `binary_sensor.`. None is for one that is not there."""

        def agrees():
            states = {id.split(".")[1]: e["state"] for id, e in self.ask()["entities"].items()}
            return all(states.get(id) == state for id, state in wanted.items())

        until(agrees, 90)

    def has_devices(self, *names):
        until(lambda: sorted(self.ask()["devices"]) == sorted(names), 90)


@pytest.fixture
def core(python, tmp_path, broker):
    made = Core(python, tmp_path / "core", broker.port)
    yield made
    made.process.kill()
    made.process.wait()
    print(made.log.read_text(), getattr(made, "last", ""))


def test_it_creates_updates_and_removes_through_restarts_of_all_three(stand, broker, core):
    def start():
        return stand.daemon(table(broker) + TABLE, top='name = "farm"', check_in_s=0.5)

    says = {"a": {"pct": 80}, "b.1": {"pct": 60, "x": 500}, "b:1": {"pct": 40, "x": 500}}
    with Motes(stand.peer(broker.port), **says) as motes:
        daemon = start()
        core.shows(farm_a_charge="80", farm_a_level="1", farm_gate_coverage="covered")
        core.shows(farm_health="ok", farm_problem="off", farm_gate_problem="off")
        core.has_devices("farm", "farm gate", "farm a", "farm b.1", "farm b:1")
        until(lambda: core.ask()["entities"]["sensor.farm_life_left"]["state"] != "unknown")
        life = core.last["entities"]["sensor.farm_life_left"]
        assert float(life["state"]) == pytest.approx(0.78 * 2500 / 24, rel=0.05)

        del motes.says["a"]
        core.shows(farm_a_state="silent", farm_a_charge="unknown", farm_gate_problem="on")
        core.shows(farm_health="uncovered", farm_gravest_trouble="1 target uncovered: gate")
        assert "1 node silent: a" in core.last["entities"]["binary_sensor.farm_problem"]["problems"]
        motes.says["a"] = says["a"]

        core.stop()
        del motes.says["b.1"]
        daemon.client.forget("b.1", force=True)
        watcher = stand.peer(broker.port)
        until(lambda: b"" in watcher.on("motegate/home_assistant/node-b_2e1"))
        core.start()
        core.has_devices("farm", "farm gate", "farm a", "farm b:1")
        core.shows(farm_a_charge="80", farm_health="ok")

        daemon.process.kill()
        core.shows(farm_a_charge="unavailable", farm_health="unavailable")
        daemon.process.wait()
        daemon = start()
        core.shows(farm_a_charge="80", farm_health="ok")

        broker.stop()  # and it forgets all that it retained
        core.shows(farm_health="unavailable")
        broker.start()
        core.shows(farm_a_charge="80", farm_health="ok")

        name = "{{ 6 * 7 }}"
        (daemon.site_file.parent / "targets.csv").write_text(f"id,x,y\n{name},900,0\n")
        daemon.client.reload()
        core.has_devices("farm", f"farm {name}", "farm a", "farm b:1")
        core.shows(
            farm_gate_coverage=None,
            farm_gravest_trouble=f"1 target out of every node's reach: {name}",
        )

        daemon.process.terminate()
        daemon.process.wait(30)
        daemon = start()  # with `gate` again, in place of that target
        core.has_devices("farm", "farm gate", "farm a", "farm b:1")

        daemon.edit(TABLE, "")
        daemon.client.reload()
        core.has_devices()
        assert core.ask()["entities"] == {}
    complaints = [line for line in core.log.read_text().splitlines() if line.startswith("ERROR")]
    assert [line for line in complaints if "connect" not in line.lower()] == []
