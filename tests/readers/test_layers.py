"""Shapefiles and GeoPackages, and benchmark instances."""

import sys
import zipfile

import numpy as np
import pytest
import shapely

from gateway.model.errors import InputError
from gateway.model.geometry import Position
from gateway.model.shapes import geometry_of
from tests.readers.maps import (
    LONDON,
    advice,
    around,
    assert_true_to_the_ground,
    layer,
    on_grid,
    read,
    read_text,
)

FIELD = around(*LONDON)
BRITISH = on_grid(27700, FIELD)
PADDOCK = shapely.box(530_000, 179_600, 530_100, 179_650)


def zip_up(folder, pattern):
    with zipfile.ZipFile(folder / "all.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for path in folder.glob(pattern):
            archive.write(path, f"export/{path.name}")
            archive.writestr(f"__MACOSX/export/._{path.name}", b"\0\5\x16\7")
    return "all.zip"


@pytest.mark.parametrize("zipped", [False, True])
@pytest.mark.parametrize("name", ["p.shp", "p.gpkg"])
def test_a_layer_gives_its_points_and_their_columns(tmp_path, name, zipped):
    ids, charges = np.arange(7.0, 12), np.array([85.5, 40, 30, 20, 10], np.float32)
    layer(tmp_path / name, [(*at, 0) for at in BRITISH], "EPSG:27700", node=ids, pct=charges)
    reading = read(tmp_path, zip_up(tmp_path, "p.*") if zipped else name, keys='id = "node"')
    assert_true_to_the_ground(reading.site, FIELD)
    node = reading.site.nodes[0]
    assert (node.id, node.pct, node.position.z, reading.warnings) == ("7", 85.5, None, ())


def test_a_shapefile_that_has_lost_its_other_files_is_read_and_left_as_it_is(tmp_path):
    layer(tmp_path / "p.shp", FIELD, "EPSG:4326")
    for suffix in ("shx", "dbf", "prj", "cpg"):
        (tmp_path / f"p.{suffix}").unlink()
    reading = read(tmp_path, "p.shp")
    assert_true_to_the_ground(reading.site, FIELD)
    assert any("states no coordinate system" in str(each) for each in reading.warnings)
    assert any("with no .dbf" in str(each) for each in reading.notes)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["p.shp", "site.toml"]


def test_a_drawing_in_local_feet_is_in_metres_and_nowhere(tmp_path):
    layer(tmp_path / "p.gpkg", [(10, 20), (100, 0)], 'LOCAL_CS["plan",UNIT["foot",0.3048]]')
    site = read(tmp_path, "p.gpkg").site
    assert (site.origin, site.nodes[1].position) == (None, Position(30.48, 0))


@pytest.mark.parametrize("kind", ["gpkg", "shp"])
def test_each_key_takes_the_layer_that_is_meant_for_it(tmp_path, kind):
    layers = {"Sensor points": BRITISH, "paddocks": [PADDOCK], "fences": [PADDOCK.boundary]}
    for name, geometries in layers.items():
        path = tmp_path / ("all.gpkg" if kind == "gpkg" else f"{name}.shp")
        layer(path, geometries, "EPSG:27700", name)
    file = "all.gpkg" if kind == "gpkg" else zip_up(tmp_path, "[Spf]*")
    top = f'nodes = "{file}"\ntargets = {{ file = "{file}", shapes = true%s }}'
    with pytest.raises(InputError, match="several layers") as refusal:
        read_text(tmp_path, top % "")
    assert advice(refusal.value) == ['shapes = true, layer = "NAME"']
    with pytest.raises(InputError, match="did you mean `fences`"):
        read_text(tmp_path, top % ', layer = "fence"')
    for name, area_m2 in (("paddocks", 5000), ("fences", 0)):
        site = read_text(tmp_path, top % f', layer = "{name}"').site
        assert_true_to_the_ground(site, FIELD)
        shape = geometry_of(site.targets[0].shape)
        assert (shape.area, shape.length) == pytest.approx((area_m2, 300), rel=1e-3)


def test_areas_are_read_only_where_the_site_asks(tmp_path):
    layer(tmp_path / "p.shp", [PADDOCK], "EPSG:27700")
    with pytest.raises(InputError, match="shapes = true"):
        read_text(tmp_path, 'targets = "p.shp"')


@pytest.mark.parametrize(("name", "kind"), [("p.shp", "shapefile"), ("p.gpkg", "GeoPackage")])
def test_a_refusal_says_what_the_file_is(tmp_path, monkeypatch, name, kind):
    layer(tmp_path / name, BRITISH, "EPSG:27700")
    with monkeypatch.context() as patch:
        patch.setitem(sys.modules, "pyogrio", None)
        with pytest.raises(InputError, match=rf"a {kind} needs pyogrio.*motegate\[gis\]"):
            read(tmp_path, name)
    whole = (tmp_path / name).read_bytes()
    for size in (60, len(whole) - len(whole) // 4):
        with pytest.raises(InputError, match=f"damaged {kind}"):
            read(tmp_path, name, whole[:size])


NODES, TARGETS = [(k + 0.5, 2.0 * k) for k in range(9)], [(3.0, 4.5), (5.0, 6.5), (7.0, 1.5)]


def lines(points, form="{x} {y}"):
    return "".join(form.format(k=k, x=x, y=y) + "\n" for k, (x, y) in enumerate(points, 1))


NUMBERED, SETTINGS = "{k} {x} {y}", "\t{k}_it: x = {x} y = {y}"
INSTANCES = {
    "counts first": f"9 3\n{lines(NODES + TARGETS)}",
    "counts and a range": f"9 3 20\n{lines(NODES + TARGETS)}",
    "energies": f"9 3\n{lines(NODES, '{x} {y} 100')}{lines(TARGETS)}",
    "counts on their own lines": f"9\n3\n{lines(NODES + TARGETS)}",
    "counts and settings": f"sensors: 9\ntargets: 3\nrange: 20.5\n{lines(NODES + TARGETS)}",
    "each list counted": f"500 500\n9\n{lines(NODES, NUMBERED)}3\n{lines(TARGETS, NUMBERED)}",
    "headings": f"Field 500 by 500\nTARGETS\n{lines(TARGETS)}SENSORS\n{lines(NODES)}",
    "settings": f"SENSORS\n{lines(NODES, SETTINGS)}POINTS:\n{lines(TARGETS, SETTINGS)}",
    "JSON": '{"sensors": [%s], "points": [%s]}'  # noqa: UP031
    % tuple(lines(each, '{{"x": {x}, "y": {y}}},')[:-2] for each in (NODES, TARGETS)),
}


@pytest.mark.parametrize("name", INSTANCES)
def test_an_instance_gives_its_nodes_and_its_targets(tmp_path, name):
    site = read(tmp_path, "p", INSTANCES[name]).site
    assert site.nodes[0].position.z is None
    assert [[each.position[:2] for each in kind] for kind in (site.nodes, site.targets)] == [
        NODES,
        TARGETS,
    ]


@pytest.mark.parametrize(
    "text",
    [
        "NAME : nine\nCOMMENT : 9 places (a, b)\nDIMENSION : 9\nEDGE_WEIGHT_TYPE : EUC_2D\n"
        f"NODE_COORD_SECTION\n{lines(NODES, NUMBERED)}DEMAND_SECTION\n1 0\n2 5\nEOF\n",
        f"100 100\n9\n{lines(NODES)}",
        f"Instance 4 of set B\nSide = 100\nRanges: 10 20 30 40\n{lines(NODES, NUMBERED)}",
        "C1\n\nVEHICLE\nNUMBER     CAPACITY\n  25         200\n\nCUSTOMER\n"
        f"CUST NO.  XCOORD.   YCOORD.    DUE DATE\n\n{lines(NODES, '  {k}   {x}   {y}   77')}",
    ],
)
def test_a_preamble_is_passed_over(tmp_path, text):
    assert [node.position for node in read(tmp_path, "p", text).site.nodes] == [
        Position(*at) for at in NODES
    ]


@pytest.mark.parametrize(
    "text",
    ["a,1,2\nb,3,4,5\nc,5,6,7\n", "id,x,y,note\n" + lines([(1, 2)] * 3, "{k},{x},{y},was x=7 y=8")],
)
def test_a_list_is_not_taken_for_an_instance(tmp_path, text):
    nodes = read(tmp_path, "p", text).site.nodes
    assert (len(nodes), nodes[0].position[:2]) == (3, (1, 2))


def test_tsplib_on_the_globe_is_in_degrees_and_minutes(tmp_path):
    text = "EDGE_WEIGHT_TYPE: GEO\nNODE_COORD_SECTION\n1 38.24 -20.42\n2 38.3 -20.45\nEOF\n"
    assert_true_to_the_ground(read(tmp_path, "p", text).site, [(-20.7, 38.4), (-20.75, 38.5)])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"my field 1\n{lines(NODES)}end\n{lines(TARGETS, NUMBERED)}", "several lists of numbers"),
        (lines(NODES, "{k} {x} {y} 5 6 7"), "6 columns and no header"),
    ],
)
def test_an_instance_that_is_not_understood_is_described(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, "p", text)
