"""The site file's `[[devices]]` tables."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from gateway.model.devices import DeviceSettings
from gateway.model.settings import SerialSettings
from gateway.model.site import Node
from gateway.readers.checks import Check, table, tables
from gateway.readers.places import Places


def devices_schema(file: Check) -> Check:
    return tables(table({}))


def devices_clashes(keys: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """The place and the cure of each."""
    yield from ()


def devices_of(
    keys: dict[str, Any],
    listed: Sequence[Node],
    file: Places | None,
    ports: Sequence[SerialSettings],
    path: Path,
) -> tuple[DeviceSettings, ...]:
    """Raises InputError."""
    return ()
