"""Printing for people and for programs. Users' text is never read as markup."""

import errno
import json
import os
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click

from gateway.model.errors import InputError, Remark
from gateway.model.words import printable

if TYPE_CHECKING:
    from rich.console import Console
    from rich.table import Table

_BAR_EVERY_S, _LOOK_EVERY_S = 0.1, 2  # how often `watching` reads, with a terminal and without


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


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure to write a file that the user named into a message."""
    try:
        yield
    except OSError as error:
        where = str(error.filename or path)
        raise InputError(Remark(where, "", f"cannot be written: {error.strerror}")) from None


def check_writable(path: Path) -> None:
    """Raise InputError now, and not after long work. It leaves the path as it was."""
    with writing(path):
        if not path.exists():
            path.touch()
            path.resolve().unlink()  # what was made, and not a link to it
        elif not os.access(path, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))


@contextmanager
def progress(label: str) -> Iterator[Callable[[float, str], None]]:
    """A bar on a terminal, and nothing elsewhere. Tell it the share done, and a few words."""
    if not sys.stderr.isatty():
        yield lambda share, words: None
        return
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    words_column = TextColumn("{task.fields[words]}", markup=False)
    columns = (TextColumn(label, markup=False), BarColumn(), TimeElapsedColumn(), words_column)
    with Progress(*columns, console=console(stderr=True), transient=True) as bar:
        task = bar.add_task(label, total=1, words="")
        yield lambda share, words: bar.update(task, completed=share, words=words)


@contextmanager
def watching(
    label: str,
    read: Callable[[], tuple[float, str]],
    first_line_s: float = 10,
    line_every_s: float = 30,
) -> Iterator[None]:
    """Progress by the wall's clock: a bar on a terminal, and elsewhere a plain line now and then.

    `read` gives the share done and a few words. It is called on another thread.
    """
    done, on_terminal = threading.Event(), sys.stderr.isatty()

    def watch(tell: Callable[[float, str], None]) -> None:
        line_at = time.monotonic() + first_line_s
        while not done.wait(_BAR_EVERY_S if on_terminal else min(_LOOK_EVERY_S, line_every_s)):
            share, words = read()
            tell(share, words)
            if not on_terminal and time.monotonic() >= line_at:
                click.echo(f"{label}: {share:.0%}, {printable(words)}", err=True)
                line_at = time.monotonic() + line_every_s

    with progress(label) as tell:
        thread = threading.Thread(target=watch, args=(tell,), name="progress", daemon=True)
        thread.start()
        try:
            yield
        finally:
            done.set()
            thread.join()
