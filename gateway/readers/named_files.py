"""Every file that a site names, so that no command writes over one."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from gateway.readers.formats.layers import SHAPEFILE_PARTS
from gateway.readers.positions.source import Source
from gateway.readers.site_file.schema import validate
from gateway.readers.site_file.toml_file import read_toml
from gateway.readers.text import beside


def files_named_in(site_file: Path) -> Iterator[Path]:
    """Those that it reads, such as positions and secrets, and those that its gateway appends to.

    Some may not exist yet. Raises InputError if the site file has mistakes.
    """
    keys = validate(read_toml(site_file), site_file)
    yield from _paths_in(keys)
    if ".py" in (scheduler := keys.get("schedule", {}).get("scheduler", "")):
        yield Path(scheduler if scheduler.endswith(".py") else scheduler.rpartition(":")[0])


def _paths_in(value: Any) -> Iterator[Path]:
    """The schema turns every key that names a file into a Path, so a new key is found too."""
    if isinstance(value, Path):
        yield value
    elif isinstance(value, Source):
        yield value.file
        yield from filter(None, (beside(value.file, suffix) for suffix in SHAPEFILE_PARTS))
    elif isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _paths_in(each)
