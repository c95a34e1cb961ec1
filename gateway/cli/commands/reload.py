"""`motegate reload`."""

from pathlib import Path

import click

from gateway.cli import options
from gateway.cli.output import say, warn
from gateway.cli.site_access import gateway_of


@click.command("reload", epilog="Example: motegate reload site.toml")
@options.site_argument
def command(site_file: Path) -> None:
    """Have the running gateway read its site again. A bad file is refused."""
    for warning in gateway_of(site_file).reload():
        warn(warning)
    say("Reloaded.")
