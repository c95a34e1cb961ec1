"""TOML, with errors that say what to do."""

import re
import tomllib
from pathlib import Path
from typing import Any

from gateway.readers.text import decode, read_bytes, refusal

_CURES = (
    ("[\u201c\u201d\u2018\u2019]", 'use straight quotes, like "this"'),
    (r"\\", "write paths with /, or in single quotes"),
    (r"=\s*-?\d+,\d", "write decimals with a point"),
    (r"=\s*(True|False|TRUE|FALSE)\b", "write true and false in lower case"),
    (r"=\s*[^\s\"'\[{\d+-]", "put text in double quotes"),
    (r"=\s*[\d.]+\s*[A-Za-z%]", "leave the unit out: the key's name gives it"),
    ("\u00a0", "replace the no-break space with a plain one"),
    (r"^\s*[\w.]+\s*:", "write `key = value`"),
)


def read_toml(path: Path) -> dict[str, Any]:
    text, _ = decode(read_bytes(path), path)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        problem, _, where = str(error).rpartition(" (at ")
        lines = text.split("\n")
        found = re.search(r"line (\d+)", where)
        number = int(found[1]) if found else len(lines)
        cures = (cure for sign, cure in _CURES if re.search(sign, lines[number - 1]))
        cure = next(cures, "write each line as `key = value` or `[table]`, and each key once")
        raise refusal(path, f"{problem}; {cure}", f"line {number}") from None
    except (RecursionError, ValueError):
        raise refusal(path, "nests too deeply, or has an endless number") from None
