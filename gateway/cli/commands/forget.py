"""`motegate forget`."""

from pathlib import Path

import click

from gateway.cli import options
from gateway.cli.output import say
from gateway.cli.site_access import gateway_of
from gateway.model.words import these_are


@click.command("forget", epilog="Example: motegate forget site.toml n17 n18")
@options.site_argument
@options.node_argument
@options.force_option
def command(site_file: Path, node: tuple[str, ...], force: bool) -> None:
    """Drop nodes that are gone for good. One that reports again joins afresh."""
    gateway_of(site_file).forget(node, force=force)
    say(f"{these_are(node)} forgotten.")
