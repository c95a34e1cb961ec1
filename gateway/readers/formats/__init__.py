"""One reader for each kind of file. A file is known by its contents, and not by its name.

The heavier ones are loaded only for such a file, to keep the daemon light.
"""

import io
from pathlib import Path, PurePosixPath

from gateway.readers.formats.delimited import read_delimited
from gateway.readers.formats.garmin import is_garmin, read_garmin
from gateway.readers.formats.instances import read_instance
from gateway.readers.formats.json_files import read_json
from gateway.readers.formats.layers import SHAPEFILE_PARTS, Datasets, read_layer
from gateway.readers.formats.table import Table, TableRequest
from gateway.readers.formats.wkt import is_wkt, read_wkt
from gateway.readers.text import MAX_FILE_BYTES, beside, decode, read_bytes, refusal

__all__ = ["read_table"]

_MAX_UNPACKED_BYTES = 4 * MAX_FILE_BYTES
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_UNREAD = {b"fgb\3": "FlatGeobuf", b"PAR1\x15": "Parquet", b"%PDF-": "a PDF"}
_SHAPEFILE, _SQLITE = b"\0\0\x27\x0a", b"SQLite format 3\0"


def read_table(path: Path, request: TableRequest) -> Table:
    """Raises InputError."""
    raw = read_bytes(path)
    if raw.startswith(_OLD_EXCEL):
        raise refusal(path, "is an old or locked Excel file; save it as .xlsx or CSV")
    if kind := next((kind for mark, kind in _UNREAD.items() if raw.startswith(mark)), None):
        raise refusal(path, f"is {kind}, which is not read; export it as a GeoPackage or CSV")
    if path.suffix.lower() in SHAPEFILE_PARTS[1:]:
        raise refusal(path, f"is only a part of a shapefile; name {path.stem}.shp")
    if raw.startswith((_SHAPEFILE, _SQLITE)):
        return read_layer(_with_its_parts(raw, path), request, path)
    if raw.startswith(b"PK\3\4"):
        if (unpacked := _unpack(raw, path)) is None:
            from gateway.readers.formats.xlsx import read_xlsx

            return read_xlsx(raw, request, path)
        if not isinstance(unpacked, bytes):
            return read_layer(unpacked, request, path)
        raw = unpacked
    text, encoding = decode(raw, path)
    start = text.lstrip()[:1]
    if start == "<":
        from gateway.readers.formats.xml_files import read_xml

        table = read_xml(text, request, path)
    elif start in ("[", "{") or path.suffix.lower() in (".json", ".geojson"):
        table = read_json(text, request, path)
    elif is_garmin(text):
        table = read_garmin(text, request, path)
    elif is_wkt(text):
        table = read_wkt(text, request, path)
    else:
        table = read_instance(text, request, path) or read_delimited(text, request, path)
    if encoding != "UTF-8":
        table.format += f", in {encoding}"
    return table


def _unpack(raw: bytes, path: Path) -> bytes | Datasets | None:
    """The KML in a KMZ, the layers in an archive, or None for a workbook."""
    import zipfile
    import zlib

    datasets: dict[str, dict[str, bytes]] = {}
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > _MAX_UNPACKED_BYTES:
                raise refusal(path, f"unpacks to over the limit of {_MAX_UNPACKED_BYTES >> 20} MB")
            names = archive.namelist()
            if kml := next((name for name in names if name.lower().endswith(".kml")), None):
                return archive.read(kml)
            for name in names:
                stem, suffix = name.rpartition(".")[0], PurePosixPath(name).suffix.lower()
                if suffix in (*SHAPEFILE_PARTS, ".gpkg"):
                    key = stem + suffix * (suffix == ".gpkg")
                    datasets.setdefault(key, {})[suffix] = archive.read(name)
    except (
        zipfile.BadZipFile,
        zipfile.LargeZipFile,
        zlib.error,
        RuntimeError,
        OSError,
        EOFError,
    ) as error:
        raise refusal(path, f"is a damaged archive ({error}); save it again") from None
    if "xl/workbook.xml" in names:
        return None
    # A Mac adds a file of the same suffix for each, so they too are known by their contents.
    sound = [
        name
        for name, parts in datasets.items()
        if parts.get(".shp", b"").startswith(_SHAPEFILE)
        or parts.get(".gpkg", b"").startswith(_SQLITE)
    ]
    if not sound:
        raise refusal(path, "holds no workbook, KML, shapefile or GeoPackage; unpack it")
    short = [PurePosixPath(name).name for name in sound]
    keys = short if len(set(short)) == len(short) else sound
    return {key: datasets[name] for key, name in zip(keys, sound, strict=True)}


def _with_its_parts(raw: bytes, path: Path) -> Datasets:
    if raw.startswith(_SQLITE):
        log = path.with_name(f"{path.name}-wal")  # the latest edits, while a GIS has it open
        return {
            path.stem: {".gpkg": raw} | ({".gpkg-wal": read_bytes(log)} if log.exists() else {})
        }
    others = {suffix: beside(path, suffix) for suffix in SHAPEFILE_PARTS[1:]}
    parts = {suffix: read_bytes(other) for suffix, other in others.items() if other}
    return {path.stem: {".shp": raw} | parts}
