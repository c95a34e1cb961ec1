"""One reader for each kind of file. A file is known by its contents, and not by its name.

The heavier ones are loaded only for such a file, to keep the daemon light.
"""

import io
from pathlib import Path

from gateway.readers.formats.delimited import read_delimited
from gateway.readers.formats.json_files import read_json
from gateway.readers.formats.wkt import is_wkt, read_wkt
from gateway.readers.table import Table, Wish
from gateway.readers.text import MAX_FILE_BYTES, decode, read_bytes, refusal

__all__ = ["read_table"]

_MAX_UNPACKED_BYTES = 4 * MAX_FILE_BYTES
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"


def read_table(path: Path, wish: Wish) -> Table:
    """Raises InputError."""
    raw = read_bytes(path)
    if raw.startswith(_OLD_EXCEL):
        raise refusal(path, "is an old or locked Excel file; save it as .xlsx or CSV")
    if raw.startswith(b"PK\3\4"):
        if (kml := _unpack(raw, path)) is None:
            from gateway.readers.formats.xlsx import read_xlsx

            return read_xlsx(raw, wish, path)
        raw = kml
    text, encoding = decode(raw, path)
    start = text.lstrip()[:1]
    if start == "<":
        from gateway.readers.formats.xml_files import read_xml

        table = read_xml(text, wish, path)
    elif start in ("[", "{") or path.suffix.lower() in (".json", ".geojson"):
        table = read_json(text, wish, path)
    elif wish.shapes and is_wkt(text):
        table = read_wkt(text, wish, path)
    else:
        table = read_delimited(text, wish, path)
    if encoding != "UTF-8":
        table.format += f", in {encoding}"
    return table


def _unpack(raw: bytes, path: Path) -> bytes | None:
    """The KML in a KMZ, or None for a workbook."""
    import zipfile

    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > _MAX_UNPACKED_BYTES:
                raise refusal(path, f"unpacks to over the limit of {_MAX_UNPACKED_BYTES >> 20} MB")
            names = archive.namelist()
            if kml := next((name for name in names if name.lower().endswith(".kml")), None):
                return archive.read(kml)
    except (zipfile.BadZipFile, zipfile.LargeZipFile, RuntimeError, OSError, EOFError) as error:
        raise refusal(path, f"is a damaged archive ({error}); save it again") from None
    if "xl/workbook.xml" not in names:
        raise refusal(path, "is neither .xlsx nor .kmz; save it as .xlsx or CSV")
    return None
