"""`motegate status`."""

import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import click

from gateway.admin.client import Client
from gateway.cli import options
from gateway.cli.output import console, print_json
from gateway.cli.site_access import gateway_of
from gateway.model.errors import RunError
from gateway.model.json_values import Json
from gateway.model.snapshot_detail import Detail, detail_to_json
from gateway.model.snapshot_json import snapshot_from_json

if TYPE_CHECKING:
    from rich.console import RenderableType

_EXIT = {"ok": 0, "attention": 3, "uncovered": 4}
_WATCH_EVERY_S = 1
_ROWS = 60


@click.command("status", epilog="Example: motegate status site.toml --watch")
@options.site_argument
@click.option(
    "--all", "everything", is_flag=True, help="Show every trouble, node and link, however many."
)
@click.option("--node", metavar="ID", help="Show this node in full, with its targets.")
@click.option("--target", metavar="ID", help="Show this target in full, with its nodes.")
@click.option("--watch", is_flag=True, help="Keep it up to date, until Ctrl-C.")
@options.json_option
def command(
    site_file: Path,
    everything: bool,
    node: str | None,
    target: str | None,
    watch: bool,
    as_json: bool,
) -> None:
    """Ask the running gateway for coverage, life left, what is wrong, its links and its nodes.

    The exit status is 0 if all is well, 3 if something needs attention, 4 if a target is
    uncovered, and 1 if no gateway answers. It is the whole field's, even with --node or --target.
    """
    if node is not None and target is not None:
        raise click.UsageError("give --node or --target, not both")
    ask = partial(_ask, gateway_of(site_file), node, target)
    if watch:
        try:
            _watch_json(ask) if as_json else _watch(ask, everything)
        except KeyboardInterrupt:
            return
    answer = ask()
    print_json(answer.as_json()) if as_json else console().print(answer.view(everything))
    raise click.exceptions.Exit(_EXIT[answer.status["summary"]["health"]])


class _Answer(NamedTuple):
    """The gateway's status. With a `detail`, only that node or target is shown."""

    status: Json
    detail: Detail | None

    def as_json(self) -> Json:
        if not (detail := self.detail):
            return self.status
        status, key = self.status, f"{detail.kind}s"
        about_it = {
            k: [x for x in status[k] if detail.id in x[key]] for k in ("troubles", "events")
        }
        whole = {"summary": status["summary"], detail.kind: _find(status, detail)}
        return whole | {"reach": detail_to_json(detail)["reach"]} | about_it

    def view(self, everything: bool, rows: int = _ROWS) -> "RenderableType":
        from gateway.cli.detail_view import detail_view
        from gateway.cli.status_view import status_view

        snapshot = snapshot_from_json(self.status)
        if self.detail:
            return detail_view(snapshot, self.detail, None if everything else rows)
        return status_view(snapshot, everything=everything, rows=rows)


def _ask(gateway: Client, node: str | None, target: str | None) -> _Answer:
    detail = None
    if node is not None:
        detail = gateway.detail("node", node)
    elif target is not None:
        detail = gateway.detail("target", target)
    status = gateway.status()
    if detail and not _find(status, detail):  # a large field's snapshot is a moment old
        raise RunError(f"{detail.id} has only just come or gone; ask again")
    return _Answer(status, detail)


def _find(status: Json, detail: Detail) -> Json | None:
    return next((each for each in status[f"{detail.kind}s"] if each["id"] == detail.id), None)


def _watch_json(ask: Callable[[], _Answer]) -> None:
    while True:
        print_json(ask().as_json())
        time.sleep(_WATCH_EVERY_S)


def _watch(ask: Callable[[], _Answer], everything: bool) -> None:
    from rich.live import Live
    from rich.text import Text

    screen = console()
    with Live(console=screen, auto_refresh=False) as live:
        while True:
            try:
                view = ask().view(everything, max(screen.height - 16, 6))
            except RunError as error:  # it may be restarting
                view = Text(str(error))
            live.update(view, refresh=True) if screen.is_terminal else screen.print(view)
            time.sleep(_WATCH_EVERY_S)
