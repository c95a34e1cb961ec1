"""`motegate release`."""

from pathlib import Path

import click

from gateway.cli import options
from gateway.cli.output import say


@click.command("release", epilog="Example: motegate release site.toml n17")
@options.site_argument
@options.node_argument
def command(site_file: Path, node: str) -> None:
    """Give a held node back to the scheduler."""
    options.gateway_of(site_file).release(node)
    say(f"{node} is released.")
