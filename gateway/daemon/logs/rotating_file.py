"""Appending to a file of lines that is kept to a size."""

import os
import stat
from pathlib import Path


def append_rotating(path: Path, lines: bytes, *, most_bytes: int, kept: int) -> None:
    """Append whole lines. A full file first becomes NAME.1, NAME.1 becomes NAME.2, and so on.

    The file is opened each time, so that it can be moved or deleted at any moment.
    """
    try:
        status = path.stat()
    except FileNotFoundError:
        path.parent.mkdir(parents=True, exist_ok=True)
    else:
        if stat.S_ISREG(status.st_mode) and status.st_size:
            if status.st_size + len(lines) > most_bytes:
                _rotate(path.resolve(), kept)
            elif not _ends_a_line(path):  # a power cut or a full disk tore the last one
                lines = b"\n" + lines
    with path.open("ab") as file:
        file.write(lines)


def _rotate(path: Path, kept: int) -> None:
    names = [path, *(path.with_name(f"{path.name}.{k + 1}") for k in range(kept))]
    for k in reversed(range(kept)):
        if names[k].exists():
            names[k].replace(names[k + 1])


def _ends_a_line(path: Path) -> bool:
    with path.open("rb") as file:
        file.seek(-1, os.SEEK_END)
        return file.read(1) == b"\n"
