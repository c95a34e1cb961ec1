"""What `check` says of a field, and writes of it."""

import json

import pytest
from click.testing import CliRunner

from gateway.cli import main
from gateway.model.shapes import geometry_of
from tests.readers.maps import read_text


def check(folder, *options):
    done = CliRunner().invoke(main, ["check", str(folder / "site.toml"), *map(str, options)])
    assert done.exit_code == 0, done.output
    return done


@pytest.fixture
def site(tmp_path):
    (tmp_path / "n").write_text("id,x,y,z\na,0,0,1.234\nb,0,0,\nc,12,5,\nd,24,10,\ne,200,10,\n")
    (tmp_path / "t").write_text('id,x,y,wkt\ngate,5,5,\nbed,,,"POLYGON ((0 0, 9 0, 0 40, 0 0))"\n')
    return read_text(tmp_path, 'nodes = "n"\ntargets = { file = "t", shapes = true }').site


def test_it_gives_the_fields_size_and_the_usual_distance_between_nodes(tmp_path, site):
    assert "is 200 m by 40 m. A node is usually 13 m from the next" in check(tmp_path).stdout
    field = json.loads(check(tmp_path, "--json").stdout)["field"]
    assert field == {"east_west_m": 200, "north_south_m": 40, "spacing_m": 13}


def test_a_site_in_metres_is_written_as_valid_geojson_that_reads_back(tmp_path, site):
    assert "add `origin" in check(tmp_path, "--geojson", tmp_path / "all").stderr
    features = json.loads((tmp_path / "all").read_text())["features"]
    assert [feature["geometry"] for feature in features] == [None] * 7
    reading = read_text(tmp_path, 'nodes = "all"\ntargets = { file = "all", shapes = true }')
    again = reading.site
    assert [n.position for n in again.nodes] == [n.position for n in site.nodes]
    assert again.targets[0].position == site.targets[0].position
    assert (geometry_of(again.targets[1].shape).area, reading.warnings) == (180, ())


def test_a_sheet_of_vital_spots_gets_the_lines_that_read_it(tmp_path):
    (tmp_path / "t").write_text("Spot,x,y,Vital\nPump house,0,0,yes\nDitch,9,0,no\n")
    read_text(tmp_path, 'targets = "t"')
    told = check(tmp_path).stderr
    assert 'id = "Spot"' in told
    assert 'priority = "Vital"' in told
    reading = read_text(tmp_path, 'targets = { file = "t", id = "Spot", priority = "Vital" }')
    assert [(t.id, t.priority) for t in reading.site.targets] == [("Pump house", 1), ("Ditch", 2)]
    assert reading.warnings == ()


def refused(folder, table, *options):
    with (folder / "site.toml").open("a") as file:
        file.write(f"\n{table}\n")
    done = CliRunner().invoke(main, ["check", str(folder / "site.toml"), *options])
    assert done.exit_code
    return done.output


def test_its_last_word_is_not_that_all_is_well_when_a_link_failed(tmp_path, site):
    told = refused(tmp_path, f'[[serial]]\nport = "{tmp_path}/absent"', "--connect")
    assert told.endswith("But 1 link did not work.\n")


@pytest.mark.parametrize(
    ("program", "cure"), [("tell.sh", 'write "./tell.sh"'), ("tee -a log", "an item of its own")]
)
def test_an_alerts_command_that_is_written_as_for_a_shell_gets_its_cure(
    tmp_path, site, program, cure
):
    (tmp_path / "tell.sh").touch(0o755)
    assert cure in refused(tmp_path, f'[[alerts]]\ncommand = ["{program}"]')
