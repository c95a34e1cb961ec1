"""One small field, as each coordinate system and kind of file would give it."""

import itertools
import math
import re

import numpy as np
import pytest
import shapely
from geographiclib.geodesic import Geodesic
from pyogrio.raw import write
from pyproj import Transformer

from gateway.readers.site import read_site
from tests.readers.sites import HARDWARE

LONDON, ZURICH = (51.5, -0.12), (47.3, 8.5)


def around(lat, lon, reach_m=400):
    """Longitudes and latitudes."""
    ends = (Geodesic.WGS84.Direct(lat, lon, 75 * k, reach_m * (k + 1) / 5) for k in range(5))
    return [(end["lon2"], end["lat2"]) for end in ends]


def on_grid(crs, degrees):
    transformer = Transformer.from_crs(4326, crs, always_xy=True)
    return [transformer.transform(*at) for at in degrees]


def csv(points, header="id,x,y"):
    rows = (",".join(map(str, (f"p{k}", *at))) for k, at in enumerate(points))
    return "\n".join((header, *rows)) + "\n"


def layer(path, geometries, crs, name=None, **columns):
    """A shapefile, or one more layer of a GeoPackage."""
    shapes = [shapely.Point(g) if isinstance(g, tuple) else g for g in geometries]
    columns = {"name": np.array([f"p{k}" for k in range(len(shapes))], object)} | columns
    kind = shapes[0].geom_type + " Z" * shapes[0].has_z
    fields = list(columns.values()), list(columns)
    write(path, shapely.to_wkb(shapes), *fields, layer=name, crs=crs, geometry_type=kind)


def read(folder, name, content=None, keys="", top="", tables=HARDWARE):
    """A site with one file for both nodes and targets."""
    if content is not None:
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    source = f'{{ file = "{name}"{keys and ", "}{keys} }}'
    return read_text(folder, f"nodes = {source}\ntargets = {source}\n{top}", tables)


def read_text(folder, top, tables=HARDWARE):
    (folder / "site.toml").write_text(f"{top}\n{tables}")
    return read_site(folder / "site.toml")


def advice(remark):
    """The keys of each line that a message gives to paste."""
    return re.findall(r'`\w+ = \{ file = "[^"]*", (.*?) \}`', str(remark))


def assert_true_to_the_ground(site, degrees, within_m=0.05):
    """Each distance is the geodesic's to 0.1%, and each node is where it was on Earth."""
    nodes = list(zip(site.nodes, degrees, strict=True))
    for (a, at_a), (b, at_b) in itertools.combinations(nodes, 2):
        true_m = Geodesic.WGS84.Inverse(*at_a[::-1], *at_b[::-1])["s12"]
        assert math.dist(a.position[:2], b.position[:2]) == pytest.approx(true_m, rel=1e-3)
    for node, (lon, lat) in nodes:
        found = site.origin.to_degrees(node.position)
        assert Geodesic.WGS84.Inverse(*found, lat, lon)["s12"] < within_m
