"""No command writes over a site's own files."""

import os

import pytest
from click.testing import CliRunner

from gateway.cli import main as motegate
from sim_nodes import Rig
from sim_nodes.cli import main as motesim

MORE_KEYS = """
[signing]
secret_file = "secret"
"""


@pytest.fixture
def folder(example, monkeypatch):
    monkeypatch.chdir(folder := example.parent)
    top = 'origin = [47, 8]\ndata_file = "data.jsonl"\n'
    example.write_text(top + example.read_text().replace("socket://", "no-port-") + MORE_KEYS)
    (folder / "secret").write_text("0123456789abcdef" * 4)
    (folder / "secret").chmod(0o600)
    (folder / "faults.toml").write_text("end_s = 1\n")
    (folder / "state").mkdir()
    (folder / "state" / "state.db").write_text("saved")
    (folder / "link.png").symlink_to("nodes.csv")
    os.link(folder / "targets.csv", folder / "hard.csv")
    return folder


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("program", "line"),
    [
        (motesim, "run site.toml --for 1s --csv nodes.csv"),
        (motesim, "run site.toml --for 1s --plot link.png"),
        (motesim, "run site.toml --scenario faults.toml --csv faults.toml"),
        (motesim, "conform site.toml --wait 0.1s --junit site.toml"),
        (motesim, "run site.toml --for 1s --csv hard.csv"),
        (motesim, "run site.toml --for 1s --csv state/state.db"),
        (motesim, "run site.toml --for 1s --csv data.jsonl"),
        (motegate, "plan site.toml --iterations 1 --csv nodes.csv"),
        (motegate, "plan site.toml --iterations 1 --plot link.png"),
        (motegate, "advise site.toml --seconds 0.1 --csv hard.csv"),
        (motegate, "advise site.toml --seconds 0.1 --gpx site.toml"),
        (motegate, "check site.toml --geojson site.toml"),
        (motegate, "check site.toml --geojson state/../secret"),
    ],
)
def test_an_output_that_is_an_input_is_refused_and_nothing_changes(folder, program, line):
    before = contents(folder)
    done = CliRunner().invoke(program, line)
    assert (done.exit_code, contents(folder)) == (2, before)
    assert f"{line.split()[-2]} would overwrite it" in done.stderr


def test_an_earlier_output_is_replaced(folder):
    (folder / "map.geojson").write_text("old")
    assert CliRunner().invoke(motegate, "check site.toml --geojson map.geojson").exit_code == 0
    assert "FeatureCollection" in (folder / "map.geojson").read_text()


def test_a_rig_in_the_folder_of_its_site_leaves_the_site_alone(example):
    before = contents(example.parent)
    with Rig(example, folder=example.parent) as rig:
        assert rig.status()["nodes"]
    assert before.items() < contents(example.parent).items()
