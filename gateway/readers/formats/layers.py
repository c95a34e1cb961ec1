"""Shapefiles and GeoPackages, by way of pyogrio.

GDAL is given only a copy, under a name of our own: it would write beside a file that lacks its
index, and takes some names for addresses on the network.
"""

import math
import tempfile
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from gateway.model.errors import InputError
from gateway.model.words import some, suggestion
from gateway.readers.columns import kind_named
from gateway.readers.coordinates.crs import INSTALL
from gateway.readers.formats.table import GEOMETRY, SHAPE, Table, TableRequest, from_records
from gateway.readers.text import refusal

SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
# By name, and then by suffix: the files of a shapefile, or a GeoPackage with its log of changes.
Datasets = Mapping[str, Mapping[str, bytes]]


def read_layer(datasets: Datasets, request: TableRequest, path: Path) -> Table:
    kind = "shapefile" if any(".shp" in parts for parts in datasets.values()) else "GeoPackage"
    try:
        import pyogrio
    except ImportError:
        cure = f"{INSTALL}, or export it as GeoJSON in WGS 84"
        raise refusal(path, f"reading a {kind} needs pyogrio; {cure}") from None
    restoring = pyogrio.get_gdal_config_option("SHAPE_RESTORE_SHX")
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        try:
            layers = {}
            for k, (name, parts) in enumerate(datasets.items()):
                for suffix, content in parts.items():
                    Path(folder, f"{k}{suffix}").write_bytes(content)
                copy = Path(folder, f"{k}.shp" if ".shp" in parts else f"{k}.gpkg")
                pyogrio.set_gdal_config_options({"SHAPE_RESTORE_SHX": ".shx" not in parts})
                for layer, geometry in pyogrio.list_layers(copy):
                    layers[name if ".shp" in parts else layer] = copy, layer, geometry or ""
            name = _choose({name: each[2] for name, each in layers.items()}, kind, request, path)
            copy, layer, _ = layers[name]
            meta, ids, wkb, fields = pyogrio.raw.read(
                copy,
                layer,
                max_features=request.most + 1,
                return_fids=True,
                datetime_as_string=True,
            )
            features = list(_features(meta, wkb, fields, request))
        except InputError:
            raise
        except Exception as error:  # GDAL, GEOS and the codecs each have errors of their own
            why = " ".join(str(error).replace(f"{folder}/", "").split())[:120]
            raise refusal(path, f"is a damaged {kind} ({why}); export it again") from None
        finally:
            pyogrio.set_gdal_config_options({"SHAPE_RESTORE_SHX": restoring})
    if kind == "GeoPackage":
        features = [each | {"feature id": str(id)} for each, id in zip(features, ids, strict=True)]
    if not any(float(feature.get(GEOMETRY[2], 0)) for feature in features):
        for feature in features:  # a layer that may have heights gives 0 for none
            feature.pop(GEOMETRY[2], None)
    known = dict(zip("xyz", GEOMETRY, strict=True)) | {"shape": SHAPE}
    records = ((f"feature {k}", feature) for k, feature in enumerate(features, 1))
    format = f"a {kind}" + (f", layer {name}" if len(layers) > 1 else "")
    if kind == "shapefile" and not len(meta["fields"]):
        format += " with no .dbf, and so no columns"
    table = from_records(format, records, request, path, known)
    table.crs = None if "undefined" in (meta["crs"] or "undefined")[:40].lower() else meta["crs"]
    table.needs_crs = True
    return table


def _choose(geometries: Mapping[str, str], kind: str, request: TableRequest, path: Path) -> str:
    if request.layer is not None:
        if request.layer not in geometries:
            cure = suggestion(request.layer, geometries)
            raise refusal(path, f"has no layer {request.layer!r}; {cure}")
        return request.layer
    drawn = [name for name, geometry in geometries.items() if geometry]
    if not drawn:
        raise refusal(path, f"is a {kind} with no points, lines or areas; export those")
    points = [name for name in drawn if request.shapes or "Point" in geometries[name]]
    named = [name for name in drawn if kind_named(name) == request.what]
    others = [name for name in points if len(drawn) == 1 or not kind_named(name)]
    fit = [name for name in named if name in points] or named or others or drawn
    if len(fit) > 1:
        cure = request.toml_with('layer = "NAME"')
        raise refusal(path, f"has several layers that would do ({some(fit)}); write {cure}")
    return fit[0]


def _features(meta: Any, wkb: Any, fields: Any, request: TableRequest) -> Iterator[dict[str, str]]:
    import shapely

    for k, geometry in enumerate(shapely.from_wkb(wkb, on_invalid="ignore")):
        record = dict.fromkeys(GEOMETRY[:2], "")
        record |= {
            name: _text(cells[k]) for name, cells in zip(meta["fields"], fields, strict=True)
        }
        if shapely.get_num_coordinates(geometry) == 1:
            (point,) = shapely.get_coordinates(geometry, include_z=geometry.has_z).tolist()
            record.update(zip(GEOMETRY, (repr(v) for v in point if v == v), strict=False))
        elif request.shapes and geometry is None and wkb[k] is not None:
            record[SHAPE] = "invalid"  # for the reader of WKT to refuse
        elif request.shapes and geometry is not None and not geometry.is_empty:
            record[SHAPE] = shapely.to_wkt(geometry, rounding_precision=-1, output_dimension=2)
        yield record


def _text(value: Any) -> str:
    """A column of whole numbers comes as floats if any is missing."""
    if value is None or isinstance(value, bytes):
        return ""
    text = str(value)
    if isinstance(value, str):
        return text
    return "" if text == str(math.nan) else text.removesuffix(".0")
