"""A file's bytes, and its text in whatever encoding an editor or a spreadsheet chose."""

import codecs
import stat
from pathlib import Path

from gateway.model.errors import InputError, Remark
from gateway.model.words import suggestion

MAX_FILE_BYTES = 32 << 20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def refusal(path: Path, text: str, place: str = "") -> InputError:
    return InputError(Remark(str(path), place, text))


def read_bytes(path: Path) -> bytes:
    try:
        if stat.S_ISDIR(path.stat().st_mode):
            raise refusal(path, "is a folder; name a file in it")
        with path.open("rb") as file:
            raw = file.read(MAX_FILE_BYTES + 1)
    except FileNotFoundError:
        names = [each.name for each in path.parent.glob("*")]
        cure = suggestion(path.name, names, "check its name and folder")
        raise refusal(path, f"no such file; {cure}") from None
    except OSError as error:
        raise refusal(path, f"cannot be read: {error.strerror}") from None
    if len(raw) > MAX_FILE_BYTES:
        raise refusal(
            path, f"is over the limit of {MAX_FILE_BYTES >> 20} MB; keep only the rows needed"
        )
    return raw


def beside(path: Path, suffix: str) -> Path | None:
    """The file of the same name with another suffix, in either case."""
    others = (path.with_suffix(each) for each in (suffix, suffix.upper()))
    return next((other for other in others if other != path and other.is_file()), None)


def decode(raw: bytes, path: Path) -> tuple[str, str]:
    """The text, with LF for every line end, and the name of its encoding."""
    marked = [name for mark, name in _MARKS if raw.startswith(mark)]
    if not marked and raw[:200].count(0) > len(raw[:200]) / 4:
        marked = ["utf-16-le" if raw[1::2].count(0) > raw[::2].count(0) else "utf-16-be"]
    for encoding in marked[:1] or ("utf-8", "windows-1252"):
        try:
            text = raw.decode(encoding).lstrip("\ufeff").rstrip("\0\x1a")
        except UnicodeDecodeError:
            continue
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n"), encoding.upper()
    raise refusal(path, "is not text in UTF-8, UTF-16 or Windows-1252; save it as CSV (UTF-8)")
