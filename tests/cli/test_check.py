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
