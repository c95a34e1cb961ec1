"""`motegate forget`."""

from pathlib import Path

import click

from gateway.cli import options
from gateway.cli.output import say


@click.command("forget", epilog="Example: motegate forget site.toml n17")
@options.site_argument
@options.node_argument
@options.force_option
def command(site_file: Path, node: str, force: bool) -> None:
    """Drop a node that is gone for good. If it reports again, it joins afresh."""
    options.gateway_of(site_file).forget(node, force=force)
    say(f"{node} is forgotten.")
