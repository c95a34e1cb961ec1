"""`motegate pause`."""

from pathlib import Path

import click

from gateway.cli import options
from gateway.cli.output import say
from gateway.cli.site_access import gateway_of


@click.command("pause", epilog="Example: motegate pause site.toml")
@options.site_argument
def command(site_file: Path) -> None:
    """Stop the rounds, and stay on the running cover. A lost node is still replaced."""
    gateway_of(site_file).pause()
    say("The scheduler is paused.")
