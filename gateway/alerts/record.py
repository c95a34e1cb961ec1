"""`alerts.json` in the state folder: what each service knows, so that a restart repeats nothing."""

import json
import math
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from gateway.alerts.findings import Incident
from gateway.disk import sync
from gateway.model.troubles import SEVERITY_OF

FILE_NAME = "alerts.json"
FORMAT = 1


@dataclass(frozen=True)
class Record:
    """`told` and `owed` are by the service's name. `short_life_h` is the Monitor's."""

    told: dict[str, list[Incident]] = field(default_factory=dict)
    owed: dict[str, list[Incident]] = field(default_factory=dict)
    short_life_h: float = 0


def read_record(path: Path) -> Record | None:
    """An empty one if there is no file. None if it is damaged, or of another format."""
    try:
        kept = json.loads(path.read_bytes())
        if kept["format"] != FORMAT or not 0 <= kept["short_life_h"] < math.inf:
            return None
        return Record(_incidents(kept["told"]), _incidents(kept["owed"]), kept["short_life_h"])
    except FileNotFoundError:
        return Record()
    except (OSError, ValueError, TypeError, KeyError, AttributeError, RecursionError):
        return None


def write_record(path: Path, record: Record) -> None:
    """Whole or not at all. It blocks, and raises OSError."""
    draft = path.with_suffix(".new")
    with draft.open("w") as file:
        json.dump({"format": FORMAT, **vars(record)}, file)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)
    sync(path.parent)  # or a power cut could bring the old file back, and repeat an alert


def _incidents(by_service: Any) -> dict[str, list[Incident]]:
    """A kind that only a later release has is left out."""
    return {
        service: [
            Incident(k, sort, name) for k, sort, name in map(_texts, rows) if k in SEVERITY_OF
        ]
        for service, rows in by_service.items()
    }


def _texts(row: Any) -> Any:
    """The row itself. Raises TypeError unless all of it is text."""
    if not all(isinstance(cell, str) for cell in row):
        raise TypeError
    return row
