"""Showing the progress of long work, on standard error."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import click

from gateway.cli.output import console
from gateway.model.words import printable

_BAR_EVERY_S, _LOOK_EVERY_S = 0.1, 2  # how often `watching` reads, with a terminal and without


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
