"""`motegate battery`."""

from pathlib import Path

import click

from gateway.cli import options
from gateway.cli.output import say
from gateway.cli.site_access import gateway_of
from gateway.model.words import these_are


@click.command("battery", epilog="Example: motegate battery site.toml n17 n18")
@options.site_argument
@options.node_argument
@click.option("--pct", type=options.Number(0, 100), default=100, help="How full they are.")
def command(site_file: Path, node: tuple[str, ...], pct: float) -> None:
    """Tell the gateway that nodes have new batteries."""
    gateway_of(site_file).new_battery(node, pct)
    say(f"{these_are(node)} taken to be at {pct:g}%.")
