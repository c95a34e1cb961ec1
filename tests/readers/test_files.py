import io
import json
import math
import sys
import zipfile

import openpyxl
import pytest
from geographiclib.geodesic import Geodesic

from gateway.model.errors import InputError
from gateway.model.geometry import Position
from gateway.model.site import Node
from tests.readers.sites import read

CLEAN = "id,x,y,pct\n007,1.5,-2,85\nn2,1234.5,4,40\n"
NODES = (Node("007", Position(1.5, -2), 85), Node("n2", Position(1234.5, 4), 40))
DEGREES = "name,lat,lon\ngate,51.5,-0.12\nwell,51.501,-0.121\n"


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append([cell[0] if isinstance(cell, tuple) else cell for cell in row])
            for cell, value in zip(sheet[sheet.max_row], row, strict=False):
                if isinstance(value, tuple):
                    cell.number_format = value[1]
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def zipped(name, text):
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as archive:
        archive.writestr(name, text)
    return saved.getvalue()


SAME = {
    "clean": CLEAN,
    "a byte-order mark and CRLF": "\ufeff" + CLEAN.replace("\n", "\r\n"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "Windows-1252": "id,x,y,pct,note\n007,1.5,-2,85,café\nn2,1234.5,4,40,\n".encode("cp1252"),
    "decimal commas": "sep=;\nid;x;y;pct\n007;1,5;-2;85\nn2;1.234,5;4;40\n",
    "a title and empty rows": "Survey, "
    "May 2024,,\n,,,\n\nID,X,Y,Pct\n,,,\n007,1.5,-2,85\n\nn2,1234.5,4,40\n,,,\n",
    "other names": "Pos Y (m),NodeID,Battery level,Pos X "
    '(m)\n-2,="007",85%,1.5\n4,n2,40 %,"1,234.5"\n',
    "eastings": "mac,site_id,Easting,Northing,SoC\n007,1,1.5,\u22122,85\nn2,1,1234.5,4,40\n",
    "centimetres": "id,x_cm,y_cm,pct\n007,150,-200,85\nn2,123450,400,40\n",
    "spaces and a commented header": "# made by hand\n# id x y pct\n007 "
    "  1.5 -2 85\n n2 1234.5\t4 40\n",
    "JSON": '{"items": [{"id": "007", "pos": [1.5, -2], "pct": '
    '85}, {"id": "n2", "pos": ["1234.5", 4], "pct": "40"}]}',
    "JSON by id": '{"007": {"x": 1.5, "y": -2, "pct": 85}, "n2": {"x": 1234.5, "y": 4, "pct": 40}}',
    "JSON Lines": '{"id": "007", "position": {"x": 1.5, "y": -2}, "pct": '
    '85}\n{"id": "n2", "position": {"x": 1234.5, "y": 4}, "pct": 40}',
    "xlsx": workbook(
        Targets=[["id", "x", "y"], ["t", 0, 0]],
        Nodes=[
            ["Our nodes"],
            [],
            ["id", "x", "y", "pct"],
            [(7, "000"), 1.5, -2, (0.85, "0%")],
            ["n2", 1234.5, 4, 40],
        ],
    ),
}


@pytest.mark.parametrize("name", SAME)
def test_a_file_as_people_save_it_gives_the_clean_ones_site(tmp_path, name):
    reading = read(tmp_path, SAME[name])
    assert (reading.site.nodes, reading.warnings) == (NODES, ())


def feature(name, *point):
    return {
        "type": "Feature",
        "geometry": {"type": "Point", "coordinates": point},
        "properties": {"name": name},
    }


KML = """<kml xmlns="http://www.opengis.net/kml/2.2"><Document><Folder>
<Placemark><name>gate</name><Point><coordinates>-0.12,51.5,0</coordinates></Point></Placemark>
<Placemark><name>well</name><Point><coordinates> -0.121,51.501 </coordinates></Point></Placemark>
</Folder></Document></kml>"""
SAME_IN_DEGREES = {
    "lng": "Name;Latitude;Lng\ngate;51,500;-0,120\nwell;51,501;-0,121\n",
    "minutes and seconds": "name\tlat\tlon\ngate\t51°30'N\t0°7'12\"W\nwell\t51°30'3.6\"N\t0.121 "
    "W\n",
    "GeoJSON": json.dumps(
        {
            "type": "FeatureCollection",
            "features": [feature("gate", -0.12, 51.5), feature("well", -0.121, 51.501)],
        }
    ),
    "GPX": """<gpx xmlns="http://www.topografix.com/GPX/1/1">
        <wpt lat="51.5" lon="-0.12"><name>gate</name></wpt>
        <wpt lat="51.501" lon="-0.121"><name>well</name></wpt></gpx>""",
    "KML": KML,
    "KMZ": zipped("doc.kml", KML),
}


@pytest.mark.parametrize("name", SAME_IN_DEGREES)
def test_a_file_in_degrees_gives_the_same_places(tmp_path, name):
    reading = read(tmp_path, SAME_IN_DEGREES[name], DEGREES)
    assert reading.warnings == ()
    for node, target in zip(reading.site.nodes, reading.site.targets, strict=True):
        assert (node.id, *node.position) == pytest.approx((target.id, *target.position), abs=1e-3)


def test_cooja_motes_in_both_spellings_and_not_those_that_plugins_name(tmp_path):
    motes = [
        f"<interface_config>{at}</interface_config><interface_config><id>{k}</id></interface_config>"
        for k, at in ((4, "<x>1</x><y>2</y>"), (5, '<pos x="3" y="4"/>'))
    ]
    text = f"""<simconf><simulation><mote>{motes[0]}</mote>
        <motetype><mote>{motes[1]}</mote></motetype></simulation>
        <plugin><mote>0</mote></plugin></simconf>"""
    assert read(tmp_path, text).site.nodes == (Node("4", Position(1, 2)), Node("5", Position(3, 4)))


@pytest.mark.parametrize(
    ("nodes", "ids", "words"),
    [
        ("1 2.5 3\n02 4 5\n", ["1", "02"], "has no header"),
        (
            "id,mac,x,y\na,m1,0,0\na,m2,1,1\n",
            ["m1", "m2"],
            "line 3: id is 'a', a duplicate of line 2",
        ),
        (
            "name,x,y\nold oak,0,0\nb,1,1\n",
            ["1", "2"],
            "line 2: name is 'old oak', which the wire cannot carry",
        ),
        ("x,y\n0,0\n", ["1"], "the rows are numbered"),
        ("id,x,y\na,0,0\nb, , \nc,n/a,1\n", ["a"], "line 3, 4: no position"),
        (
            "id,x,y\na,1,2\nb,3,4\nTotal,4,6\n",
            ["a", "b"],
            "line 4: is left out, as a row of totals",
        ),
        ("id,x,y,Battery (V)\na,0,0,3.1\n", ["a"], "`Battery (V)` is not read"),
        ("id,x,y,pct\na,0,0,\nb,0,0,50\n", ["a", "b"], "line 2: pct is empty"),
        ("id,port\na,/dev/x\n", ["a"], "nodes must report their own"),
    ],
)
def test_a_guess_comes_with_a_warning(tmp_path, nodes, ids, words):
    reading = read(tmp_path, nodes)
    assert [node.id for node in reading.site.nodes] == ids
    assert [words in str(warning) for warning in reading.warnings] == [True]


@pytest.mark.parametrize(
    ("nodes", "targets", "words", "keys"),
    [
        ("id,x,y,pct\na,0,0,0.85\n", None, "line 2: pct is never above 1", 'charge = "fraction"'),
        ('id,x,y\na,"1,234",0\n', None, "which is the decimal mark", 'decimal = ","'),
        (
            "id,lat,lon\na,-0.12,51.5\n",
            DEGREES,
            "latitude and longitude swapped",
            'lat = "lon", lon = "lat"',
        ),
        (
            "id,lat,lon\na,151.2,-33.8\n",
            "id,lat,lon\nt,-33.8,151.2\n",
            "they look swapped",
            'lat = "lon", lon = "lat"',
        ),
        (
            json.dumps([feature("a", 10, 10), feature("b", 20, 7)]),
            None,
            "local units",
            'units = "metres"',
        ),
        (
            "id,x,y\na,-0.12011,51.50012\nb,-0.12125,51.50131\n",
            DEGREES,
            "look like degrees",
            'units = "degrees"',
        ),
        (
            "id,lat,lon\na,1.5,2.5\n",
            None,
            "line 2: is in degrees, but targets is in metres",
            'units = "metres"',
        ),
        ("id,x_old,x_new,y\na,0,1,2\n", None, "which of x_old, x_new is x", None),
        (workbook(A=[["x", "y"], [1, 2]], B=[["x", "y"], [3, 4]]), None, "several sheets", None),
        ("id,x,y\na,1,5,2,5\n", None, "line 2: has 5 values under a header of 3", None),
        ("id,x,y\na,about 3,0\n", None, "line 2: x is 'about 3'; give a number", None),
        ("id,x,y,pct\na,0,0,3300\n", None, "line 2: pct is 3300", 'pct = ""'),
        ("id,x,y,hw\na,0,0,defualt\n", None, "line 2: there is no table", None),
        (
            '<!DOCTYPE g [<!ENTITY e SYSTEM "nodes">]><gpx>&e;</gpx>',
            None,
            "declares XML entities",
            None,
        ),
        ("[" * 100_000, None, "nests too deeply", None),
        (b"PK\3\4 cut short", None, "damaged archive", None),
        ("", None, "has no nodes", None),
        ("id,x,y\n" + "a,0,0\n" * 100_000, None, "over the limit of 20,000 nodes", None),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_doubt_stops_it_and_the_key_that_it_suggests_settles_it(
    tmp_path, nodes, targets, words, keys
):
    files = (nodes, targets) if targets else (nodes,)
    with pytest.raises(InputError) as refusal:
        read(tmp_path, *files)
    assert f"{tmp_path / 'nodes'}" in str(refusal.value)
    assert words in str(refusal.value)
    if keys:
        assert f'nodes = {{ file = "nodes", {keys} }}' in str(refusal.value)
        assert read(tmp_path, *files, keys=keys).site.nodes


def test_an_origin_joins_metres_to_degrees(tmp_path):
    site = read(tmp_path, "id,x,y\na,3,4\n", DEGREES, top="origin = [51.5, -0.12]").site
    assert (site.targets[0].position[:2], site.nodes[0].position[:2]) == (
        pytest.approx((0, 0), abs=1e-6),
        (3, 4),
    )


@pytest.mark.parametrize(("lat", "lon"), [(0, 30), (-17, 179.95), (78, -179.99), (89.9, 0)])
def test_distances_are_within_a_thousandth_of_the_geodesic(tmp_path, lat, lon):
    ends = [Geodesic.WGS84.Direct(lat, lon, bearing, 50_000) for bearing in range(0, 360, 40)]
    nodes = "id,lat,lon\n" + "".join(
        f"n{k},{end['lat2']},{end['lon2']}\n" for k, end in enumerate(ends)
    )
    site = read(tmp_path, nodes, f"id,lat,lon\nt,{lat + 1e-7},{lon}\n").site
    for node, end in zip(site.nodes[1:], ends[1:], strict=True):
        true_m = Geodesic.WGS84.Inverse(ends[0]["lat2"], ends[0]["lon2"], end["lat2"], end["lon2"])[
            "s12"
        ]
        assert math.dist(node.position[:2], site.nodes[0].position[:2]) == pytest.approx(
            true_m, rel=1e-3
        )
        assert math.dist(node.position[:2], site.targets[0].position[:2]) == pytest.approx(
            50_000, rel=1e-3
        )


def test_a_missing_extra_gives_its_install_command(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(InputError, match=r"pip install 'motegate\[xlsx\]'"):
        read(tmp_path, SAME["xlsx"])
