"""`motegate battery`."""

from pathlib import Path

import click

from gateway.cli import options
from gateway.cli.output import say


@click.command("battery", epilog="Example: motegate battery site.toml n17")
@options.site_argument
@options.node_argument
@click.option("--pct", type=options.Number(0, 100), default=100, help="How full it is.")
def command(site_file: Path, node: str, pct: float) -> None:
    """Tell the gateway that a node has a new battery."""
    options.gateway_of(site_file).new_battery(node, pct)
    say(f"{node} is taken to be at {pct:g}%.")
