"""Naming a link on the command line: by a site file, a port or a broker's URL."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from firmware_proto.framing import FRAMERS
from gateway.model.networks import LinkSettings
from gateway.model.settings import MqttSettings, SerialSettings
from gateway.readers.site import read_site
from gateway.readers.site_file.schema import validate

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


def wire_links_at(
    where: str, baud: int, framing: Any, prefix: str
) -> list[MqttSettings | SerialSettings]:
    """The links of `links_at` on which a node speaks the gateway's own wire."""
    links = links_at(where, baud, framing, prefix)
    if direct := [link for link in links if isinstance(link, MqttSettings | SerialSettings)]:
        return direct
    raise click.UsageError(f"{where} has no [mqtt] or [[serial]]; name the node's port instead")


def links_at(where: str, baud: int, framing: Any, prefix: str) -> tuple[LinkSettings, ...]:
    """The links of a site file, or the one that a port or a URL names. Raises InputError."""
    if is_site(where):
        if links := read_site(Path(where)).site.links:
            return links
        raise click.UsageError(f"{where} has no link; add [mqtt] or [[serial]], or name a port")
    if not where.lower().startswith(("mqtt://", "mqtts://")):
        return (SerialSettings(where, baud, framing),)
    if "@" in where:  # never echo it: it may hold a password
        raise click.UsageError("a URL takes no login; put it in a site's [mqtt], and name the site")
    # The least site file that holds this URL, so that it gets the same checks and messages.
    document = {"targets": "-", "hardware": {}, "mqtt": {"url": where, "prefix": prefix}}
    return (MqttSettings(**validate(document, Path("the command line"))["mqtt"][0]),)
