"""The commands that need no running gateway."""

import csv
import json
import os

import pytest
from click.testing import CliRunner

from gateway import Cover, check_plan, load_site
from gateway.cli import main
from gateway.links.serial.listing import list_ports
from tests.support import run


def test_init_writes_a_site_that_checks_and_plans_and_overwrites_nothing(tmp_path):
    assert run("motegate", "init", tmp_path / "new").returncode == 0
    site_file = tmp_path / "new" / "site.toml"
    assert "has no mistakes" in run("motegate", "check", site_file).stdout
    plan = json.loads(run("motegate", "plan", site_file, "--iterations", 3, "--json").stdout)
    covers = [Cover(**cover) for cover in plan["covers"]]
    assert check_plan(load_site(site_file), covers) == pytest.approx(plan["lifetime_h"])
    site_file.write_text("mine")
    assert (run("motegate", "init", tmp_path / "new").returncode, site_file.read_text()) == (
        2,
        "mine",
    )


def test_names_stay_text_in_every_output(example):
    folder, name = example.parent, "=$\\x$ [red]<b>\x1b[2J"
    (folder / "targets.csv").write_text(f"id,x,y\n{name},20,20\nfar {name},9000,0\n")
    (folder / "nodes.csv").write_text("id,x,y\n-1,20,25\n")
    done = run("motegate", "plan", example, "--plot", folder / "p.svg", "--csv", folder / "p.csv")
    assert (done.returncode, "\x1b" in done.stdout + done.stderr) == (0, False)
    assert "[red]<b>\\x1b[2J" in done.stderr
    assert "=$\\x$ [red]&lt;b&gt;" in (folder / "p.svg").read_text()
    assert list(csv.reader((folder / "p.csv").read_text().splitlines()))[1][3:] == ["'-1", "1"]


def test_an_ascii_terminal_can_show_any_name(example):
    (example.parent / "targets.csv").write_text("id,x,y\nCafé 井,9000,0\n", encoding="utf-8")
    done = run(
        "motegate",
        "check",
        example,
        env=os.environ | {"PYTHONIOENCODING": "latin-1"},
        encoding="latin-1",
    )
    assert (done.returncode, "Café \\u4e95" in done.stdout) == (0, True)


def test_a_site_exported_as_geojson_reads_back(example):
    folder = example.parent
    (folder / "targets.csv").write_text("id,lat,lon\ngate,51.5,-0.12\n")
    (folder / "nodes.csv").write_text("id,lat,lon,pct\n007,51.5001,-0.1201,50\n")
    before = json.loads(
        run("motegate", "check", example, "--json", "--geojson", folder / "s.json").stdout
    )
    example.write_text(
        example.read_text().replace('"nodes.csv"', '"s.json"').replace('"targets.csv"', '"s.json"')
    )
    after = json.loads(run("motegate", "check", example, "--json").stdout)
    assert after["nodes"][0] == pytest.approx(before["nodes"][0], abs=1e-3)
    assert [target["id"] for target in after["targets"]] == ["gate"]


def test_advise_names_batteries_and_places(example):
    (example.parent / "nodes.csv").write_text("id,x,y,pct\na,20,20,52\n")
    (example.parent / "targets.csv").write_text("id,x,y\ngate,20,25\n")
    found = json.loads(run("motegate", "advise", example, "--nodes", 1, "--json").stdout)
    assert (found["bottlenecks"], found["lifetime_h"]) == (["gate"], pytest.approx(625))
    assert found["batteries"]["suggestions"][0] == pytest.approx(
        {"id": "a", "x": 20, "y": 20, "pct": 52}
        | dict.fromkeys(("gain_h", "least_gain_h", "most_gain_h"), 600)
    )
    assert "Adding 1 node gains" in run("motegate", "advise", example, "--nodes", 1).stdout


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (("plan", "--plot", "plan.jpg"), 2, "ends in .png or .svg"),
        (("plan", "--seconds", "nan"), 2, "give a number"),
        (("plan", "--iterations", "0", "--csv", "/nowhere/plan.csv"), 2, "cannot be written"),
        (("hold", "n1", "1", "--for", "soon"), 2, "such as 90s"),
        (("status",), 1, "no gateway is running"),
        (("export", "events"), 1, "no gateway has run there"),
    ],
)
def test_a_failure_is_a_message_and_never_a_traceback(example, arguments, status, words):
    done = run("motegate", arguments[0], example, *arguments[1:])
    assert (done.returncode, words in done.stderr, "Traceback" in done.stderr) == (
        status,
        True,
        False,
    )


def test_ports_are_listed_by_their_most_stable_name(tmp_path):
    (tmp_path / "ttyUSB0").touch()
    for name in ("serial/by-path/usb-1", "serial/by-id/usb-FTDI-A5"):
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).symlink_to(tmp_path / "ttyUSB0")
    ports = {port.device: port.port for port in list_ports(tmp_path)}
    assert ports[str(tmp_path / "ttyUSB0")] == str(tmp_path / "serial/by-id/usb-FTDI-A5")
    assert run("motegate", "ports").returncode == 0


def test_a_plan_that_misses_the_date_does_not_speak_of_reaching_it(tmp_path):
    run("motegate", "init", tmp_path, "--example", "date")
    told = run("motegate", "plan", tmp_path / "site.toml", "--until", "3000d", "--iterations", 1)
    assert "lets the most vital last as long" in told.stdout


def test_a_plan_names_its_scheduler_unless_that_is_the_default(example):
    def summary(*options):
        words = ["plan", str(example), "--iterations", "0", *options]
        return CliRunner().invoke(main, words, catch_exceptions=False).stdout

    assert "Planned by the scheduler `greedy`." in summary("--scheduler", "greedy")
    assert "Planned by" not in summary()
