"""Zones and squares in a column of their own, and whole positions in one cell."""

import math

import numpy as np
import pytest
import shapely

from gateway.model.errors import InputError
from gateway.model.geometry import Position
from tests.readers import sites
from tests.readers.maps import advice, around, assert_true_to_the_ground, csv, layer, on_grid, read


def across_zones(lat, lon, letter, base):
    """A field on the edge between two zones, with each point in its own."""
    degrees = around(lat, lon)
    zones = [int((at[0] + 180) // 6) + 1 for at in degrees]
    assert len(set(zones)) == 2
    rows = [
        (f"{zone}{letter}", *on_grid(base + zone, [at])[0])
        for zone, at in zip(zones, degrees, strict=True)
    ]
    return degrees, csv(rows, "id,UTM Zone,Easting,Northing")


@pytest.mark.parametrize(
    ("lat", "lon", "letter", "base", "top"),
    [
        (47, 12, "T", 32600, ""),
        (47, 12, " N", 32600, ""),
        (-33, 150, "H", 32700, ""),
        (-20, 150, "S", 32700, ""),
        (-33, 150, "", 32700, "crs = 32756"),
        (36, -114, "S", 32600, "crs = 32611"),
        (36, -114, "", 26700, "crs = 26711"),  # on NAD27
    ],
)
def test_a_field_across_two_zones_is_one_field(tmp_path, lat, lon, letter, base, top):
    degrees, text = across_zones(lat, lon, letter, base)
    reading = read(tmp_path, "p", text, top=top)
    assert_true_to_the_ground(reading.site, degrees)
    assert reading.warnings == ()


@pytest.mark.parametrize("letter", ["", "S"])
def test_zones_with_no_sure_hemisphere_are_refused_and_the_advice_settles_it(tmp_path, letter):
    degrees, text = across_zones(36, -114, letter, 32600)
    with pytest.raises(InputError, match="either hemisphere") as refusal:
        read(tmp_path, "p", text)
    assert_true_to_the_ground(read(tmp_path, "p", text, advice(refusal.value)[0]).site, degrees)


@pytest.mark.parametrize(
    ("text", "lat", "lon"),
    [
        ("id,Grid square,x,y\na,SU,99990,80000\nb,TQ,00020,80040\n", 51.5099, -0.5605),
        ("id,NGR\na,SU 99990 80000\nb,TQ0002080040\n", 51.5099, -0.5605),
        ("id,MGRS\na,32TMT 99990 38000\nb,32T NT 00020 38040\n", 47.2954, 9),
        ("id,zone,square,x,y\na,56H,LH,99990,50000\nb,56H,MH,20,50040\n", -33.8854, 151.9186),
        ("id,Position\na,32 T 499990 5238000\nb,32T 500020mE 5238040mN\n", 47.2954, 9),
    ],
)
def test_a_field_across_two_squares_is_one_field(tmp_path, text, lat, lon):
    reading = read(tmp_path, "p", text)
    site = reading.site
    assert math.dist(*(n.position[:2] for n in site.nodes)) == pytest.approx(50, rel=1e-3)
    assert (site.origin.lat, site.origin.lon) == pytest.approx((lat, lon), abs=1e-3)
    assert reading.warnings == ()


@pytest.mark.parametrize(
    "rows",
    [
        "a,1,10,20\nb,2,30,40\n",
        "a,1G,530000,180000\nb,1H,530020,180020\n",
        "a,NE,10,20\nb,SW,30,40\n",
        "a,NE,10010,10020\nb,SW,10030,10040\n",
        "a,1,530000,180000\nb,2,530020,180020\n",
    ],
)
def test_a_fields_own_zones_are_not_a_maps(tmp_path, rows):
    reading = read(tmp_path, "p", f"id,zone,x (m),y (m)\n{rows}")
    assert (reading.warnings, reading.site.origin) == ((), None)


ZONED = around(47.3, 8.5)
UTM = on_grid(32632, ZONED)


def test_a_pressure_zone_does_not_move_a_field_whose_system_is_stated(tmp_path):
    text = csv([(*at, 3) for at in UTM], "id,x,y,Pressure zone")
    reading = read(tmp_path, "p", text, top="crs = 32632")
    assert_true_to_the_ground(reading.site, ZONED)
    assert read(tmp_path, "p", text, advice(reading.warnings[0])[1], "crs = 32632").warnings == ()
    layer(tmp_path / "p.gpkg", UTM, "EPSG:32632", zone=np.full(len(UTM), 3))
    reading = read(tmp_path, "p.gpkg")
    assert_true_to_the_ground(reading.site, ZONED)
    assert reading.warnings == ()


def test_a_row_with_no_zone_is_in_that_of_the_rows_around_it(tmp_path):
    text = csv([(*at, "32T" if k else "") for k, at in enumerate(UTM)], "id,x,y,zone")
    assert_true_to_the_ground(read(tmp_path, "p", text).site, ZONED)


@pytest.mark.parametrize(
    "text",
    [
        "id,square,x,y\na,SU,999,800\nb,TQ,001,800\n",
        "id,zone,x,y\na,East,820000,400000\nb,West,180000,400000\n",
    ],
)
def test_a_zone_that_cannot_be_read_is_named(tmp_path, text):
    warning = read(tmp_path, "p", text).warnings[0]
    left = read(tmp_path, "p", text, advice(warning)[0]).warnings
    assert [" is not " in str(each) for each in (warning, *left)] == [True] + [False] * len(left)


PAIR = [(8.5001, 47.3001), (8.5001, 47.3011)]
CELLS = {
    "WKT": ("Location", "POINT ({lon} {lat})"),
    "WKT under any name": ("where", "Point Z({lon} {lat} 400)"),
    "EWKT": ("geom", "SRID=4326;MULTIPOINT (({lon} {lat}))"),
    "PostGIS": ("the_geom", "{wkb}"),
    "GeoJSON": ("Geo Shape", '"{{""coordinates"": [{lon}, {lat}], ""type"": ""Point""}}"'),
    "a pair that is named": ("Lat/Long", '"{lat}, {lon}"'),
    "R": ("geometry", '"c({lon}, {lat})"'),
    "ODK": ("where", "{lat} {lon} 410.2 4.9"),
    "x first": ("xy", "{lon} {lat}"),
    "longitude first": ("lon_lat", "{lon} {lat}"),
    "decimal commas": ("LatLng", '"47,30{k}1; 8,5001"'),
    "after an address": ("Location 1", '"1 High St\nZurich\n({lat}, {lon})"'),
    "letters first": ("Position", "N47 18.0{k6}6 E8 30.006"),
    "letters last": ("GPS", "8°30'0.36''E {lat}°N"),
}


@pytest.mark.parametrize("name", CELLS)
def test_both_coordinates_may_be_in_one_cell(tmp_path, name):
    header, form = CELLS[name]
    rows = [
        (form.format(lon=x, lat=y, k=k, k6=6 * k, wkb=shapely.Point(x, y).wkb_hex),)
        for k, (x, y) in enumerate(PAIR)
    ]
    reading = read(tmp_path, "p", csv(rows, f"id,{header}"))
    assert_true_to_the_ground(reading.site, PAIR)
    assert reading.warnings == ()


def test_a_bare_pair_has_latitude_first_unless_the_site_swaps_it(tmp_path):
    text = csv([(f'"({lat}, {lon})"',) for lon, lat in PAIR], "id,Location")
    reading = read(tmp_path, "p", text)
    assert_true_to_the_ground(reading.site, PAIR)
    keys = advice(reading.warnings[0])[0]
    assert read(tmp_path, "p", text, keys).warnings == ()
    swapped = 'lon = "Location\'s first", lat = "Location\'s second"'
    assert_true_to_the_ground(read(tmp_path, "p", text, swapped).site, [at[::-1] for at in PAIR])


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ("id,wkt\na,POINT (1.5 20)\nb,POINT (30 4)\n", ""),
        ("id;position\na;1,5 20,0\nb;30 4\n", ""),
        ("id,spot\na,1.5 20\nb,30 4\n", 'x = "spot", y = "spot"'),
        ("POINT (1.5 20)\nPOINT (30 4)\n", ""),
    ],
)
def test_one_cell_may_hold_metres(tmp_path, text, keys):
    nodes = read(tmp_path, "p", text, keys).site.nodes
    assert [node.position for node in nodes] == [Position(1.5, 20), Position(30, 4)]


def test_a_location_in_words_is_no_position(tmp_path):
    site = sites.read(
        tmp_path, "id,location,serial,plot\na,shed,SN123456,2N 3E\nb,3/12,SN123457,1N 3E\n"
    ).site
    assert [node.position for node in site.nodes] == [None, None]


def test_a_bad_cell_among_positions_is_named(tmp_path):
    with pytest.raises(InputError, match=r"line 4: at is 'POINT \(8.5\)'"):
        read(tmp_path, "p", "id,at\na,POINT (1 2)\nb,POINT (3 4)\nc,POINT (8.5)\n")


GARMIN = """Grid\tLat/Lon hddd°mm.mmm'
Datum\t{}

Header\tName\tDescription\tType\tPosition\tAltitude\tDepth

Waypoint\tw1\tby the gate, left\tUser Waypoint\tN47 18.006 E8 30.006\t1000 ft\t
Waypoint\tw2\t\tUser Waypoint\tN47 18.066 E8 30.006\t305 m\t

Header\tName\tStart Time\tElapsed Time\tLength

Track\twalk\t\t0:10:00\t1 km

Header\tPosition\tTime

Trackpoint\tN47 19.000 E8 31.000\t
"""


def test_garmins_text_gives_its_waypoints_on_its_datum(tmp_path):
    site = read(tmp_path, "p", GARMIN.format("WGS 84").encode("cp1252")).site
    assert_true_to_the_ground(site, PAIR)
    assert [(n.id, n.position.z) for n in site.nodes] == [("w1", 304.8), ("w2", 305)]
    shifted = read(tmp_path, "p", GARMIN.format("European 1950")).site.origin
    assert 80 < math.hypot(*site.origin.project(shifted.lat, shifted.lon)) < 160
    with pytest.raises(InputError, match="'Hu-Tzu-Shan' is no known"):
        read(tmp_path, "p", GARMIN.format("Hu-Tzu-Shan"))
