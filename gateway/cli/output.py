"""Printing for people and for programs. Users' text is never read as markup."""

import json
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

import click

from gateway.model.words import printable

if TYPE_CHECKING:
    from rich.console import Console
    from rich.table import Table


def say(text: str = "") -> None:
    click.echo(printable(text))


def warn(text: str) -> None:
    click.echo(f"warning: {printable(text)}", err=True)


def print_json(value: object) -> None:
    click.echo(json.dumps(value, allow_nan=False))


def console(*, stderr: bool = False) -> "Console":
    from rich.console import Console  # only when a person is reading: it is slow to import

    made = Console(stderr=stderr, markup=False, emoji=False, highlight=False)
    if not made.is_terminal:
        made.width = 200
    return made


def table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> "Table":
    """A header that begins with `>` marks a column of figures, set to the right."""
    from rich import box
    from rich.table import Table

    made = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for header in headers:
        justify_right = header.startswith(">")
        made.add_column(
            header.lstrip(">"), justify="right" if justify_right else "left", overflow="fold"
        )
    for row in rows:
        made.add_row(*map(printable, row))
    return made


def print_table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    console().print(table(headers, rows))
