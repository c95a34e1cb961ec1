"""`motegate status`."""

import json
import time
from pathlib import Path

import click

from gateway.admin.client import Client
from gateway.cli import options
from gateway.cli.output import console, print_json
from gateway.model.errors import RunError
from gateway.model.snapshot_json import snapshot_from_json

_EXIT = {"ok": 0, "attention": 3, "uncovered": 4}
_WATCH_EVERY_S = 1


@click.command("status", epilog="Example: motegate status site.toml --watch")
@options.site_argument
@click.option(
    "--all", "everything", is_flag=True, help="Show every trouble, node and link, however many."
)
@click.option("--watch", is_flag=True, help="Keep it up to date, until Ctrl-C.")
@options.json_option
def command(site_file: Path, everything: bool, watch: bool, as_json: bool) -> None:
    """Ask the running gateway for coverage, life left, what is wrong, its links and its nodes.

    The exit status is 0 if all is well, 3 if something needs attention, 4 if a target is
    uncovered, and 1 if no gateway answers.
    """
    gateway = options.gateway_of(site_file)
    if watch:
        try:
            _watch_json(gateway) if as_json else _watch(gateway, everything)
        except KeyboardInterrupt:
            return
    status = gateway.status()
    if as_json:
        print_json(status)
    else:
        from gateway.cli.status_view import status_view

        console().print(status_view(snapshot_from_json(status), everything=everything))
    raise click.exceptions.Exit(_EXIT[status["summary"]["health"]])


def _watch_json(gateway: Client) -> None:
    while True:
        click.echo(json.dumps(gateway.status()))
        time.sleep(_WATCH_EVERY_S)


def _watch(gateway: Client, everything: bool) -> None:
    from rich.live import Live
    from rich.text import Text

    from gateway.cli.status_view import status_view

    screen = console()
    with Live(console=screen, auto_refresh=False) as live:
        while True:
            try:
                view = status_view(
                    gateway.snapshot(), everything=everything, rows=max(screen.height - 16, 6)
                )
            except RunError as error:  # it may be restarting
                view = Text(str(error))
            live.update(view, refresh=True) if screen.is_terminal else screen.print(view)
            time.sleep(_WATCH_EVERY_S)
