"""What was written for the first release, or stored by it, works today. It is taken from git."""

import json
import os
import shutil
import signal
import subprocess
import sys

import pytest

from sim_nodes import RealNode
from sim_nodes.live.gateway_process import GatewayProcess, free_ports
from tests.deploy.roots import RELEASED, checkout
from tests.firmware.test_examples import running, with_real
from tests.release import manual
from tests.release.surface import RECORD
from tests.support import ROOT, conda_program, run, until

pytestmark = pytest.mark.slow
PACKAGES = {"motegate": "gateway", "motesim": "sim_nodes"}


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    return checkout(RELEASED, tmp_path_factory.mktemp("git") / "released")


@pytest.fixture
def site(released, tmp_path):
    """The released example, on free ports and at a quick pace."""
    shutil.copytree(released / "gateway/example", tmp_path, dirs_exist_ok=True)
    text = (site := tmp_path / "site.toml").read_text()
    for usual, port in zip((":8750", ":8751"), free_ports(2), strict=True):
        text = text.replace(usual, f":{port}")
    site.write_text(text.replace("check_in_s = 5 ", "check_in_s = 0.5 "))
    return site


@pytest.fixture
def old(released):
    """The arguments for `subprocess` that run a command of the first release."""

    def arguments(name, *words):
        main = f"from {PACKAGES[name]}.cli import main; main()"
        command = [sys.executable, "-P", "-c", main, *map(str, words)]
        return command, {"env": os.environ | {"PYTHONPATH": str(released)}, "text": True}

    usage = output(*arguments("motegate", "--help"))
    assert ("plan" in usage, "curve" in usage) == (True, False), "this is not the first release"
    return arguments


def output(command, options):
    return subprocess.run(command, capture_output=True, **options).stdout


def keys(document, path=""):
    """The path of every value in some JSON, with all the items of a list under one."""
    if isinstance(document, list):
        return {key for item in document for key in keys(item, path)}
    if isinstance(document, dict) and not path.endswith((".levels", ".dropped")):  # keyed by data
        return {path}.union(*(keys(value, f"{path}.{key}") for key, value in document.items()))
    return {path}


def test_no_line_has_left_the_record_of_public_names(released):
    then = (released / RECORD.relative_to(ROOT)).read_text().splitlines()
    assert set(then) <= set(RECORD.read_text().splitlines())


def test_the_examples_in_its_manual_work(released, site):
    pages = manual.pages(released)
    for language in ("python", "toml", "c", "sh"):
        assert any(manual.blocks(page, language) for page in pages)
    for page in pages:
        for code in manual.blocks(page, "python"):
            manual.check_python(code, site)
        for code in manual.blocks(page, "toml"):
            manual.check_toml(code, site)
        for code in manual.blocks(page, "c"):
            manual.check_c(code)
        manual.check_shell("".join(manual.blocks(page, "sh")), site, run_offline=True)
        shutil.rmtree(site.with_name("orchard"), ignore_errors=True)


@pytest.mark.parametrize(
    "words",
    [
        ("motegate", "check"),
        ("motegate", "plan", "--iterations", 3),
        ("motegate", "advise", "--seconds", 1),
        ("motesim", "run", "--life", "10m", "--scheduler", "greedy"),
    ],
    ids=lambda words: words[1],
)
def test_every_key_that_it_printed_is_printed_still(old, site, words):
    then = json.loads(output(*old(*words, site, "--json")))
    assert keys(then) - keys(json.loads(run(*words, site, "--json").stdout)) == set()


def test_todays_gateway_takes_over_its_motes_and_its_state(old, site):
    def held(status):
        return {node["id"]: node["hold"]["level"] for node in status["nodes"] if node["hold"]}

    def is_well(status):
        return {node["state"] for node in status["nodes"]} == {"live", "held"} and all(
            target["state"] == "covered" for target in status["targets"]
        )

    def old_status():
        return json.loads(output(*old("motegate", "status", site, "--json")) or "null")

    tables, gateway = ("rounds", "events", "charge"), GatewayProcess(site)
    command, options = old("motesim", "motes", site)
    with running(*command, **options):
        command, options = old("motegate", "run", site)
        with running(*command, **options) as old_gateway:
            until(lambda: (status := old_status()) and status["life_left_h"])
            output(*old("motegate", "hold", site, "n3", 2))
            until(lambda: is_well(old_status()))
            then = old_status()
            old_gateway.terminate()
            assert old_gateway.wait() == 0
        rows = {t: output(*old("motegate", "export", site, t, "--json")) for t in tables}
        try:
            gateway.start()
            until(lambda: is_well(status := gateway.client.status()) and status["life_left_h"])
            now = json.loads(run("motegate", "status", site, "--json").stdout)
        finally:
            gateway.stop()
    assert (keys(then) - keys(now), held(now)) == (set(), {"n3": 2})
    for table, lines in rows.items():
        kept = run("motegate", "export", site, table, "--json").stdout.splitlines()
        for line in lines.splitlines():
            assert any(json.loads(line).items() <= json.loads(row).items() for row in kept), line
    assert all(rows.values())


@pytest.mark.parametrize("library", ["its own", "today's"])
def test_its_arduino_sketch_conforms_and_is_driven(released, library, tmp_path, motegate_rig):
    c, port = shutil.copytree(released / "firmware_proto/c", tmp_path / "c"), tmp_path / "port"
    if library == "today's":
        for file in ROOT.glob("firmware_proto/c/*.[ch]"):
            shutil.copy(file, c)
    subprocess.run(["make", "-sf", c / "examples/Makefile", f"BUILD={tmp_path}"], check=True)
    with running(tmp_path / "atmega", tmp_path / "SerialNode.elf", port, port=port) as chip:
        reset = f"kill -{signal.SIGUSR1} {chip.pid}"
        done = run("motesim", "conform", port, "--every-ms", 200, "--reset", reset)
        assert done.returncode == 0, done.stdout
        rig = motegate_rig(with_real("uno-1"), real=[RealNode("uno-1", port)], check_in_s=0.5)
        rig.kill("c")
        rig.wait_for(lambda: rig.levels().get("uno-1") == 1)


@pytest.mark.parametrize("library", ["its own", "today's"])
def test_its_micropython_program_conforms(released, library, tmp_path, broker):
    folder = shutil.copytree(released / "firmware_proto/micropython", tmp_path / "board")
    if library == "today's":
        shutil.copy(ROOT / "firmware_proto/micropython/motegate.py", folder)
    env = os.environ | {"MICROPYPATH": f"{ROOT}/tests/firmware/board:{folder}:.frozen"}
    host = conda_program("micropython", "micropython"), ROOT / "tests/firmware/micropython_host.py"
    with running(*host, "main", str(broker.port), "any", env=env):
        done = run("motesim", "conform", broker.url)
    assert done.returncode == 0, done.stdout
