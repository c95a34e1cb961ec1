"""What a reported or saved position means on a site that is on a map's grid."""

import math

import pytest

from gateway.model.geometry import Position
from gateway.model.saved import Saved, SavedNode
from tests.control.bench import Bench
from tests.readers.maps import LONDON, around, csv, on_grid, read_text

FIELD = around(*LONDON)


def site_on(folder, crs, field=FIELD, *, named=True):
    (folder / "t.csv").write_text(csv(on_grid(crs, field)))
    return read_text(folder, f'targets = "t.csv"\n{f"crs = {crs}" * named}').site


def is_on(bench, target):
    return math.dist(bench.view("a").position[:2], target.position[:2]) < 0.01


@pytest.mark.parametrize("form", ["the grid", "degrees", "metres from the origin"])
def test_a_node_may_report_in_any_of_the_sites_frames(tmp_path, form):
    site = site_on(tmp_path, 3857)
    said = {
        "the grid": zip("xy", on_grid(3857, FIELD)[4], strict=True),
        "degrees": zip(("lon", "lat"), FIELD[4], strict=True),
        "metres from the origin": zip("xy", site.targets[4].position[:2], strict=True),
    }
    bench = Bench(site)
    bench.add("a", **dict(said[form]))
    assert bench.run(6).levels == {"a": 1}
    assert is_on(bench, site.targets[4])


def test_a_report_of_one_axis_keeps_the_other(tmp_path):
    bench, (x, y) = Bench(site_on(tmp_path, 3857)), on_grid(3857, FIELD)[0]
    bench.add("a", x=x + 500, y=y)
    bench.run(4).says["a"] = {"x": x}
    assert is_on(bench.run(8), site_on(tmp_path, 3857).targets[0])


@pytest.mark.parametrize(("crs", "middle"), [(3857, (69.6, 18.9)), (2263, (40.7, -73.9))])
def test_the_grid_is_within_a_decimetre_of_its_projection_for_50_km(tmp_path, crs, middle):
    site, far = site_on(tmp_path, crs, around(*middle)), around(*middle, 50_000)
    for (lon, lat), at in zip(far, on_grid(crs, far), strict=True):
        found = site.grid.to_metres(Position(*at), site.origin)
        assert math.dist(found[:2], site.origin.to_metres(lat, lon)[:2]) < 0.1


def test_positions_stay_where_they_were_when_a_site_names_its_grid(tmp_path):
    before, after = site_on(tmp_path, 27700, named=False), site_on(tmp_path, 27700)
    at = before.targets[1].position
    assert is_on(Bench(after, saved=Saved((SavedNode("a", 100, position=at),))), after.targets[1])
    bench = Bench(before)
    bench.add("a", x=at.x, y=at.y)
    bench.run(6).reload(targets=after.targets, origin=after.origin, grid=after.grid)
    assert is_on(bench, after.targets[1])
    assert (bench.run(6).levels, bench.told("node_moved")) == ({"a": 1}, [])
