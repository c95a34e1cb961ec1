"""Coordinate systems: who may state one, and what happens to numbers that only look like metres."""

import json
import math
import subprocess
import sys

import numpy as np
import pyproj
import pytest
import shapely

from gateway.model.errors import InputError
from gateway.model.shapes import geometry_of
from tests.readers import sites
from tests.readers.maps import (
    LONDON,
    ZURICH,
    advice,
    around,
    assert_true_to_the_ground,
    csv,
    on_grid,
    read,
    read_text,
)

FIELD = around(*LONDON)
BRITISH, MERCATOR = on_grid(27700, FIELD), on_grid(3857, FIELD)


def geojson(points, crs=None):
    features = [
        {"type": "Feature", "id": f"p{k}", "geometry": {"type": "Point", "coordinates": at}}
        for k, at in enumerate(points)
    ]
    stated = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    return json.dumps({"type": "FeatureCollection", "features": features} | stated)


@pytest.mark.parametrize(
    ("crs", "middle"),
    [
        ("EPSG:27700", LONDON),
        ("EPSG:3857", (69.6, 18.9)),
        ("EPSG:2263", (40.7, -73.9)),  # in US survey feet
        ("EPSG:32756", (-33.9, 151.2)),
        ("EPSG:2193", (-41.3, 174.8)),  # defined with north first
        ("EPSG:3035", (38.7, -9.1)),  # true to area, and not to distance
        ("EPSG:2053", (-26.2, 28.1)),  # counts west and south
        ("EPSG:3460", (-16.8, 179.99)),  # across the date line
        ("EPSG:3031", (-77.8, 166.7)),
        ("EPSG:4277", LONDON),  # degrees on another datum
        ("EPSG:4807", (48.8, 2.3)),  # in grads from Paris
    ],
)
def test_distances_are_within_a_thousandth_of_the_geodesic(tmp_path, crs, middle):
    degrees = around(*middle, 20_000)
    reading = read(tmp_path, "p.csv", csv(on_grid(crs, degrees)), top=f'crs = "{crs}"')
    assert_true_to_the_ground(reading.site, degrees, within_m=3)
    assert reading.warnings == ()


def test_one_point_lies_where_the_ordnance_survey_says(tmp_path):
    # Caister water tower, the worked example of its guide to coordinate systems.
    site = read(tmp_path, "p.csv", csv([(651409.903, 313177.270)]), top="crs = 27700").site
    assert (site.origin.lat, site.origin.lon) == pytest.approx((52.65798, 1.71605), abs=5e-5)


ESRI = [
    {"attributes": {"id": k}, "geometry": {"x": x, "y": y}} for k, (x, y) in enumerate(MERCATOR)
]
ARCGIS = {
    "spatialReference": {"wkid": 102100, "latestWkid": 3857.0},
    "fields": [{"name": name} for name in ("id", "X", "Y")],
    "features": [
        feature | {"attributes": {"id": k, "X": x, "Y": y}}
        for k, (feature, (x, y)) in enumerate(zip(ESRI, BRITISH, strict=True))
    ],
}
STATED = {
    "its key": (csv(MERCATOR), 'crs = "EPSG:3857"', ""),
    "its key, over the site": (csv(MERCATOR), "crs = 3857", "crs = 27700"),
    "its key, over the file": (geojson(BRITISH, "EPSG:3857"), "crs = 27700", ""),
    "GeoJSON, over the site": (geojson(MERCATOR, "urn:ogc:def:crs:EPSG::3857"), "", "crs = 27700"),
    "the site, for GeoJSON": (geojson(BRITISH), "", "crs = 27700"),
    "GeoJSON in degrees, on a site with a grid": (geojson(FIELD), "", "crs = 27700"),
    "degrees, on a site with a grid": (csv(FIELD, "id,lon,lat"), "", "crs = 27700"),
    "degrees in x and y": (csv(FIELD), "", 'crs = "WGS 84"'),
    "ArcGIS": (json.dumps({"spatialReference": {"wkid": 102100}, "features": ESRI}), "", ""),
    "ArcGIS, as its servers answer": (json.dumps(ARCGIS), "", ""),
    "a column beside degrees": (
        csv([(*at, "EPSG:4277") for at in on_grid(4277, FIELD)], "id,lon,lat,crs"),
        "",
        "",
    ),
    "the site, for degrees beside a grid": (
        csv(np.hstack((BRITISH, FIELD)), "id,X,Y,Lon,Lat"),
        "",
        "crs = 4326",
    ),
    "a column": (csv([(*at, 27700) for at in BRITISH], "id,x,y,EPSG"), "", ""),
    "EWKT": (csv([(f"SRID=3857;POINT({x} {y})",) for x, y in MERCATOR], "id,geom"), "", ""),
    "kilometres": (csv(np.divide(BRITISH, 1000), "id,x_km,y_km"), "", "crs = 27700"),
    "degrees beside Web Mercator": (csv(np.hstack((MERCATOR, FIELD)), "id,X,Y,Lon,Lat"), "", ""),
}


@pytest.mark.parametrize("name", STATED)
def test_a_system_may_be_stated_in_any_of_these_ways(tmp_path, name):
    reading = read(tmp_path, "p", *STATED[name])
    assert_true_to_the_ground(reading.site, FIELD)
    assert reading.warnings == ()


def test_a_files_system_is_not_that_of_its_attributes(tmp_path):
    keys = 'x = "attributes.X", y = "attributes.Y"'
    reading = read(tmp_path, "p", json.dumps(ARCGIS), keys)
    assert reading.site.nodes[0].position[:2] == BRITISH[0]
    assert "some map's grid" in str(reading.warnings[0])


def test_degrees_are_read_beside_web_mercator_however_little_it_stretches(tmp_path):
    degrees = around(12, 77, 60)
    text = csv(np.hstack((on_grid(3857, degrees), degrees)), "id,X,Y,Lon,Lat")
    assert_true_to_the_ground(read(tmp_path, "p", text).site, degrees)


def test_a_prj_file_beside_a_table_states_its_system(tmp_path):
    (tmp_path / "p.prj").write_text(pyproj.CRS(27700).to_wkt("WKT1_ESRI"))
    assert_true_to_the_ground(read(tmp_path, "p.csv", csv(BRITISH)).site, FIELD)


@pytest.mark.parametrize(
    "header", ["id,x,y,z", "id,x_ft,y_ft,z_ft", "id,x (usft),y (usft),z (usft)"]
)
def test_feet_are_converted_once_and_heights_with_them(tmp_path, header):
    degrees = around(40.7, -73.9)
    text = csv([(*at, 100) for at in on_grid(2263, degrees)], header)
    site = read(tmp_path, "p.csv", text, top="crs = 2263").site
    assert_true_to_the_ground(site, degrees)
    assert site.nodes[0].position.z == pytest.approx(30.48, abs=0.001)


@pytest.mark.parametrize(("crs", "middle"), [(31467, (50.1, 8.7)), (2180, (52.2, 20.0))])
def test_north_in_x_draws_a_warning_whose_advice_settles_it(tmp_path, crs, middle):
    degrees = around(*middle)
    text = csv([at[::-1] for at in on_grid(crs, degrees)])
    keys = advice(read(tmp_path, "p.csv", text, top=f"crs = {crs}").warnings[0])[0]
    reading = read(tmp_path, "p.csv", text, keys, top=f"crs = {crs}")
    assert_true_to_the_ground(reading.site, degrees)
    assert reading.warnings == ()


def test_files_in_different_systems_meet_on_one_map(tmp_path):
    site = sites.read(
        tmp_path, csv(BRITISH), geojson(MERCATOR, "EPSG:3857"), keys="crs = 27700"
    ).site
    for node, target in zip(site.nodes, site.targets, strict=True):
        assert math.dist(node.position[:2], target.position[:2]) < 0.05


def test_a_file_that_states_nothing_follows_the_other_with_a_warning(tmp_path):
    reading = sites.read(tmp_path, csv(BRITISH), geojson(BRITISH, "EPSG:27700"))
    assert_true_to_the_ground(reading.site, FIELD)
    assert ['crs = "EPSG:27700"' in str(warning) for warning in reading.warnings] == [True]


def test_an_area_in_ewkt_has_its_size_on_the_ground(tmp_path):
    (tmp_path / "t").write_text(f"SRID=3857;{shapely.Polygon(MERCATOR[:3]).wkt}")
    site = read_text(tmp_path, 'targets = { file = "t", shapes = true }').site
    true_m2, _ = pyproj.Geod(ellps="WGS84").geometry_area_perimeter(shapely.Polygon(FIELD[:3]))
    assert geometry_of(site.targets[0].shape).area == pytest.approx(abs(true_m2), rel=1e-3)


def test_a_row_at_zero_on_a_grid_has_no_position(tmp_path):
    reading = read(tmp_path, "p.csv", csv([*BRITISH, (0, 0)]), top="crs = 27700")
    assert_true_to_the_ground(reading.site, FIELD)
    assert "line 7: no position" in str(reading.warnings[0])


@pytest.mark.parametrize(
    ("text", "top", "words"),
    [
        (csv(BRITISH), 'crs = "foo"', "site.toml: crs: 'foo' is no known coordinate system"),
        (csv(BRITISH), "crs = 4978", "is no map"),
        (csv(FIELD, "id,lon,lat"), 'crs = "IAU_2015:49910"', "cannot be related to WGS 84"),
        (csv(BRITISH), "crs = 4326", "not on Earth"),
        (csv(FIELD), "crs = 27700", "look like degrees"),
        (csv([(5e5, 5.2e6)]), "crs = 27700", "far outside the area"),
        (csv([*BRITISH, (9e8, 5)]), "crs = 27700", "line 7: lies off the map"),
        (geojson(BRITISH), "", 'crs = "CODE"'),
    ],
    ids=lambda value: value[:12],
)
def test_a_system_that_does_not_fit_is_refused(tmp_path, text, top, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, "p", text, top=top)


NORTH = [(-2.24, 53.48), (-4.22, 57.48)]
IOWA = [(-91.512345, 42.012345), (-91.512345, 42.016847), (-91.508765, 42.014321)]


@pytest.mark.parametrize(
    ("text", "keys", "words"),
    [
        (csv(MERCATOR), "", "61% too long"),
        (csv(on_grid(32632, around(*ZURICH))), "", "EPSG:32632"),
        (csv([*MERCATOR, (0, 0)]), "", "Web Mercator"),
        (geojson(MERCATOR, "EPSG:3857"), 'units = "metres"', "unit is 0.622 m"),
        (geojson(FIELD, "EPSG:3857"), "", "is read as degrees"),
        (geojson(FIELD, "our:own"), "", "is read as degrees"),
        (csv([*IOWA, (-92.612345, 42.112345)]), "", "look like degrees"),
        (csv([*IOWA, (0, 0)]), "", "look like degrees"),
        (csv([*IOWA, (-999, -999)]), "", "look like degrees"),
        (csv([*IOWA, (91.512345, 42.012345)]), "", "look like degrees"),
        (csv([at[::-1] for at in (*IOWA, (0, 0))]), "", "look like degrees"),
        (csv([IOWA[0], (0, 0)]), "", "look like degrees"),
        (csv([*IOWA, (-122.33207, 47.60621)]), "", "look like degrees"),
        (csv([(-0.18696, 5.60372), (-1.62441, 6.68848), (-0.83927, 9.40342)]), "", "like degrees"),
        (csv([(8.5, 47.3), (8.501, 47.301)]), "", "look like degrees"),
        (csv([(-20_000, 620_000)]), "", "some map's grid"),
        (csv(on_grid(3424, around(40.7, -74.2))), "", "in feet"),  # New Jersey
        (csv([(-4.14, 50.37), (1.29, 52.63), (-3.19, 55.95), *NORTH]), "", "like degrees"),
        (csv([(4.54181, 8.47992), (8.59204, 12.00218), (7.39861, 4.07652)]), "", "like degrees"),
        (csv([(-91.51, 42.01), (-92.61, 42.11)]), "", "look like degrees"),
        (csv([(-3.2345, 55.9123), (-0.1234, 51.5123), (1.2987, 52.6123)]), "", "like degrees"),
        (csv([(179.99871, -16.80123), (-179.99912, -16.80234)]), "", "look like degrees"),
    ],
    ids=lambda value: value[-12:],
)
def test_what_may_not_be_metres_is_never_read_without_a_word(tmp_path, text, keys, words):
    try:
        said = read(tmp_path, "p", text, keys).warnings
    except InputError as error:
        said = error.mistakes
    assert words in str(said[0])


@pytest.mark.parametrize("seed", range(60))
def test_honest_local_metres_draw_no_alarm(tmp_path, seed):
    rng = np.random.default_rng(seed)
    size, corner = rng.choice([2, 10, 50, 90, 500]), rng.choice([0, 0, -5, 1000, 50_000])
    decimals = rng.choice([0, 2, 6, 15])
    nodes, targets = (
        csv((corner + rng.uniform(0, size, (count, 2))).round(decimals))
        for count in (rng.integers(4, 30), rng.integers(1, 5))
    )
    reading = sites.read(tmp_path, nodes, targets)
    assert (reading.warnings, reading.site.origin) == ((), None)


def test_what_could_be_a_continent_in_degrees_gets_a_note(tmp_path):
    reading = read(tmp_path, "p", csv([(-17.46768, 14.71668), (36.82195, -1.29207), (3.4, 6.5)]))
    assert any('units = "degrees"' in str(note) for note in reading.notes)


def test_a_room_measured_from_its_buildings_corner_draws_no_alarm(tmp_path):
    room = np.random.default_rng(0).uniform((2, 16), (11, 25), (40, 2)).round(2)
    assert read(tmp_path, "p", csv(room)).warnings == ()


def test_one_finely_placed_target_among_metres_is_doubted_and_not_refused(tmp_path):
    reading = sites.read(tmp_path, csv([(0, 0), (60, 50)]), csv([(8.500123, 47.300456)]))
    assert ["look like degrees" in str(each) for each in reading.warnings] == [True]


def test_a_few_nodes_that_lie_close_by_chance_draw_no_alarm(tmp_path):
    nodes = csv([(71.482913, 64.201877), (78.915342, 66.730915)])
    assert sites.read(tmp_path, nodes, csv([(12.9, 8.3), (30.2, 5.1)])).warnings == ()


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:32632"])
def test_local_metres_stay_so_beside_a_statement_that_does_not_fit(tmp_path, crs):
    (tmp_path / "p.prj").write_text(crs)
    reading = read(tmp_path, "p.csv", csv([(1, 2), (3, 4)]))
    assert reading.site.nodes[1].position[:2] == (3, 4)
    assert ["do not fit" in str(warning) for warning in reading.warnings] == [True]


@pytest.mark.parametrize("content", [b"", b"\0\1 a project"])
def test_a_prj_file_of_another_program_stops_nothing(tmp_path, content):
    (tmp_path / "p.prj").write_bytes(content)
    reading = read(tmp_path, "p.csv", csv([(1, 2), (3, 4)]))
    assert "'p.prj' is no known coordinate system" in str(reading.warnings[0])


def test_whole_metres_stay_so_in_a_file_that_says_wgs_84(tmp_path):
    nodes, targets = [{"x": 10, "y": 20}, {"x": 30, "y": 25}], [{"x": 1, "y": 2}]
    text = json.dumps({"crs": "EPSG:4326", "nodes": nodes, "targets": targets})
    assert read(tmp_path, "p", text).site.targets[0].position[:2] == (1, 2)


def test_metres_that_are_vouched_for_draw_no_alarm(tmp_path):
    degrees = around(*ZURICH)
    utm = on_grid(32632, degrees)
    assert read(tmp_path, "p", csv(utm), 'units = "metres"').warnings == ()
    reading = read(tmp_path, "p", csv(np.hstack((utm, degrees)), "id,x,y,lon,lat"))
    assert (reading.warnings, reading.site.nodes[0].position[:2]) == ((), utm[0])
    assert sites.read(tmp_path, (tmp_path / "p").read_text(), csv(utm)).warnings == ()


def test_without_the_extra_it_says_what_to_install_and_reads_what_it_can(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyproj", None)
    for text, top in ((csv(BRITISH), "crs = 27700"), (geojson(MERCATOR, "EPSG:3857"), "")):
        with pytest.raises(InputError, match=r"pip install 'motegate\[gis\]'"):
            read(tmp_path, "p", text, top=top)
    assert read(tmp_path, "p", geojson(FIELD, "urn:ogc:def:crs:OGC:1.3:CRS84")).warnings == ()
    reading = read(tmp_path, "p", geojson(FIELD, "urn:ogc:def:crs:EPSG::4258"))
    assert_true_to_the_ground(reading.site, FIELD)
    assert "motegate[gis]" in str(reading.warnings[0])


def test_the_extra_is_loaded_only_when_needed_and_stays_off_the_network(tmp_path):
    read(tmp_path, "p", geojson(FIELD, "EPSG:4326"))
    code = (
        "import sys, gateway; gateway.load_site(sys.argv[1]);"
        "assert not {'pyproj', 'pyogrio', 'shapely'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", code, tmp_path / "site.toml"], check=True)
    pyproj.network.set_network_enabled(True)
    read(tmp_path, "p", csv(MERCATOR), top="crs = 3857")
    assert not pyproj.network.is_network_enabled()
