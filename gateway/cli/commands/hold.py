"""`motegate hold`."""

from pathlib import Path

import click

from gateway.cli import options
from gateway.cli.output import say
from gateway.cli.site_access import gateway_of
from gateway.model.words import these_are


@click.command("hold", epilog="Example: motegate hold site.toml n17 n18 3 --for 2h")
@options.site_argument
@options.node_argument
@click.argument("level", type=click.IntRange(0))
@click.option("--for", "for_s", type=options.Duration(), help="How long; else until `release`.")
@options.force_option
def command(
    site_file: Path, node: tuple[str, ...], level: int, for_s: float | None, force: bool
) -> None:
    """Hold nodes at a level. The plan works around them.

    A node that is to go down waits until others have taken over its targets.
    """
    gateway_of(site_file).hold(node, level, for_s, force=force)
    say(f"{these_are(node)} held at level {level}.")
