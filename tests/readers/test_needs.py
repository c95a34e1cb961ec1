"""Watchers, priorities, headings, a date, supplies and shapes, as files give them."""

import json
from datetime import datetime

import pytest

from gateway.analysis.exports import site_to_geojson
from gateway.analysis.site_files import write_site
from gateway.model.errors import InputError
from gateway.model.shapes import geometry_of
from gateway.readers.site import read_site
from tests.readers.sites import HARDWARE, read

RING = [(8.0, 47.0), (8.001, 47.0), (8.001, 47.001), (8.0, 47.001), (8.0, 47.0)]
RING_M2, RING_M = 76.06 * 111.17, 2 * (76.06 + 111.17)
KML_RING = " ".join(f"{lon},{lat},0" for lon, lat in RING)
WKT_RING = ", ".join(f"{lon} {lat}" for lon, lat in RING)
GPX_RING = "".join(f'<trkpt lat="{lat}" lon="{lon}"/>' for lon, lat in RING)


def feature(kind, coordinates, **properties):
    geometry = {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "properties": {"name": "it", **properties}, "geometry": geometry}


def shapes(folder, content, keys="", top=""):
    (folder / "targets").write_text(content if isinstance(content, str) else json.dumps(content))
    source = f'targets = {{ file = "targets", shapes = true{keys and ", "}{keys} }}'
    (folder / "site.toml").write_text(f"{source}\n{top}\n{HARDWARE}")
    return read_site(folder / "site.toml").site


def test_watchers_and_priorities_come_from_columns_and_the_schedule(tmp_path):
    targets = "id,x,y,Watchers,Priority\na,0,0,3,High\nb,1,1,,4\nc,2,2,1.0,\n"
    reading = read(tmp_path, targets=targets, top="[schedule]\nwatchers = 2")
    site = reading.site
    assert [(site.watchers_of(t), t.priority) for t in site.targets] == [(3, 1), (2, 4), (1, 2)]
    assert not reading.warnings


@pytest.mark.parametrize("cell", ["Anna", "0", "2.5", "1e9", "-1"])
def test_a_cell_that_makes_no_sense_is_only_a_warning(tmp_path, cell):
    reading = read(tmp_path, targets=f"id,x,y,watchers,priority\na,0,0,{cell},{cell}\n")
    assert (reading.site.targets[0].watchers, reading.site.targets[0].priority) == (None, 2)
    assert [repr(cell) in str(warning) for warning in reading.warnings] == [True, True]


def test_headings_are_read_only_for_directional_hardware(tmp_path):
    nodes = "id,x,y,heading\na,0,0,-90\nb,1,0,ne\nc,2,0,up\n"
    assert not read(tmp_path, nodes).warnings
    reading = read(tmp_path, nodes, tables=HARDWARE + "fov_deg = 90")
    assert [node.heading for node in reading.site.nodes] == [270, 45, None]
    assert "no heading for c" in str(reading.warnings[-1])


@pytest.mark.parametrize(
    ("written", "local"),
    [
        ("2031-04-30", datetime(2031, 4, 30, 23, 59, 59)),
        ('"2031-04-30"', datetime(2031, 4, 30, 23, 59, 59)),
        ("2031-04-30T09:00:00", datetime(2031, 4, 30, 9)),
    ],
)
def test_a_day_lasts_until_its_end(tmp_path, written, local):
    site = read(tmp_path, top=f"[schedule]\nuntil = {written}").site
    assert site.schedule.until == local.astimezone()


@pytest.mark.parametrize(
    ("tables", "cure"),
    [
        (HARDWARE + '[schedule]\nuntil = "90d"', "give a date such as"),
        (HARDWARE + "[schedule]\nuntil = 09:00:00", "give a date such as"),
        (HARDWARE + "harvest_ma = true", 'or "learn"'),
        (HARDWARE + 'harvest_ma = 2\nsupply = "mains"', "means nothing on the mains"),
        (HARDWARE + "fov_deg = 400", "to 360"),
    ],
)
def test_a_wrong_key_gets_its_cure(tmp_path, tables, cure):
    with pytest.raises(InputError, match=cure):
        read(tmp_path, tables=tables)


@pytest.mark.parametrize(
    ("content", "keys", "area_m2"),
    [
        (feature("Polygon", [RING]), "", RING_M2),
        (feature("MultiPolygon", [[RING]]), "", RING_M2),
        ({"type": "Polygon", "coordinates": [RING]}, "", RING_M2),
        (feature("LineString", RING), "", 0),
        (
            "<kml><Placemark><name>it</name><Polygon><outerBoundaryIs><LinearRing><coordinates>"
            f"{KML_RING}</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark></kml>",
            "",
            RING_M2,
        ),
        (
            f"<kml><Placemark><LineString><coordinates>{KML_RING}</coordinates></LineString>"
            "</Placemark></kml>",
            "",
            0,
        ),
        (f"<gpx><trk><name>it</name><trkseg>{GPX_RING}</trkseg></trk></gpx>", "", 0),
        (f"POLYGON ((\n{WKT_RING}\n))\n", 'units = "degrees"', RING_M2),
        (f'WKT,name\n"SRID=4326;POLYGON (({WKT_RING}))",it\n', 'units = "degrees"', RING_M2),
        (f"id;outline\nit;LINESTRING({WKT_RING})\n", 'units = "degrees", shape = "outline"', 0),
    ],
)
def test_each_format_gives_the_same_shape(tmp_path, content, keys, area_m2):
    (target,) = shapes(tmp_path, content, keys).targets
    geometry = geometry_of(target.shape)
    assert (geometry.area, geometry.length) == pytest.approx((area_m2, RING_M), rel=1e-3)


def test_shapes_and_points_share_a_file_and_come_back_from_each_export(tmp_path):
    features = [feature("Polygon", [RING], watchers=2), feature("Point", RING[0], name="gate")]
    site = shapes(tmp_path, {"type": "FeatureCollection", "features": features})
    assert [(t.id, bool(t.shape), t.watchers) for t in site.targets] == [
        ("it", True, 2),
        ("gate", False, None),
    ]
    (tmp_path / "copy").mkdir()
    copied = read_site(write_site(site, tmp_path / "copy")).site.targets
    assert [(t.id, t.watchers) for t in copied] == [("it", 2), ("gate", None)]
    assert geometry_of(copied[0].shape).equals_exact(geometry_of(site.targets[0].shape), 1e-9)
    again = shapes(tmp_path, site_to_geojson(site))
    assert geometry_of(again.targets[0].shape).area == pytest.approx(RING_M2, rel=1e-3)


def test_shapes_are_read_only_where_the_site_asks(tmp_path):
    features = [feature("Polygon", [RING]), feature("Point", (8.0005, 47.0005), name="gate")]
    reading = read(tmp_path, targets=json.dumps(features))
    assert [target.id for target in reading.site.targets] == ["gate"]
    assert "shapes = true" in str(reading.warnings[0])


def test_a_ring_that_crosses_itself_keeps_both_halves(tmp_path):
    (target,) = shapes(tmp_path, "POLYGON ((0 0, 10 10, 10 0, 0 10, 0 0))").targets
    assert geometry_of(target.shape).area == 50


@pytest.mark.parametrize(
    ("content", "top", "cure"),
    [
        ("POLYGON ((0 0, 10 10, 10 0))", "", "line 1.*rings are closed"),
        ("POINT (1 1)\nLINESTRING (0 0, 1 nan)", "", "line 2.*no number"),
        ("POLYGON EMPTY", "", "no points"),
        (f"POLYGON (({WKT_RING}))", "", "looks like degrees"),
        (
            feature("Polygon", [[(500000, 4e6), (500100, 4e6), (5e5, 4000100), (5e5, 4e6)]]),
            "",
            "metres",
        ),
        (feature("Polygon", [[[1, 2], "x"]]), "", "feature 1.*cannot be read"),
        ("POLYGON ((0 0, 9000 0, 0 9000, 0 0))", "", "too large for ranges of 20 m"),
        ("POLYGON ((0 0, 900 0, 0 900, 0 0))", "cell_m = 0.1", "raise `cell_m`"),
    ],
)
def test_a_bad_shape_gets_its_place_and_its_cure(tmp_path, content, top, cure):
    with pytest.raises(InputError, match=cure):
        shapes(tmp_path, content, top=top)
