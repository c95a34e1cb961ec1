"""Naming a link on the command line: by a site file, a port or a broker's URL."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from firmware_proto.framing import FRAMERS
from gateway.model.settings import MqttSettings, SerialSettings
from gateway.readers.schema import validate
from gateway.readers.site import read_site

_Command = TypeVar("_Command", bound=Callable[..., Any])


def link_options(command: _Command) -> _Command:
    for option in (
        click.option("--prefix", default=MqttSettings.prefix, help="Of the topics, for a URL."),
        click.option(
            "--framing", type=click.Choice(list(FRAMERS)), default="cobs", help="For a port."
        ),
        click.option(
            "--baud", type=click.IntRange(50), default=115200, metavar="N", help="For a port."
        ),
        click.argument("where", metavar="SITE|PORT|URL"),
    ):
        command = option(command)
    return command


def is_site(where: str) -> bool:
    return "://" not in where and (where.lower().endswith(".toml") or Path(where).is_file())


def links_at(
    where: str, baud: int, framing: Any, prefix: str
) -> tuple[MqttSettings | SerialSettings, ...]:
    """Raises InputError."""
    if is_site(where):
        if links := read_site(Path(where)).site.links:
            return links
        raise click.UsageError(f"{where} has no [mqtt] or [[serial]]; add one, or name a port")
    if not where.lower().startswith(("mqtt://", "mqtts://")):
        return (SerialSettings(where, baud, framing),)
    document = {"targets": "-", "hardware": {}, "mqtt": {"url": where, "prefix": prefix}}
    return (MqttSettings(**validate(document, Path("the command line"))["mqtt"]),)
