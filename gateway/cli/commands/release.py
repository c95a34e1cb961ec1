"""`motegate release`."""

from pathlib import Path

import click

from gateway.cli import options
from gateway.cli.output import say
from gateway.cli.site_access import gateway_of
from gateway.model.words import these_are


@click.command("release", epilog="Example: motegate release site.toml n17 n18")
@options.site_argument
@options.node_argument
def command(site_file: Path, node: tuple[str, ...]) -> None:
    """Give held nodes back to the scheduler."""
    gateway_of(site_file).release(node)
    say(f"{these_are(node)} released.")
