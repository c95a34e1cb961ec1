"""`motegate resume`."""

from pathlib import Path

import click

from gateway.cli import options
from gateway.cli.output import say
from gateway.cli.site_access import gateway_of


@click.command("resume", epilog="Example: motegate resume site.toml")
@options.site_argument
def command(site_file: Path) -> None:
    """Start the rounds again after `pause`."""
    gateway_of(site_file).resume()
    say("The scheduler runs again.")
