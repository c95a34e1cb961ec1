"""The files that a command is asked to write: checks before any long work, and errors after."""

import errno
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import combinations
from pathlib import Path

import click

from gateway.model.errors import InputError, Remark
from gateway.readers.named_files import files_named_in
from gateway.readers.site import read_state_dir
from gateway.store.files import DATABASE_NAME


def check_outputs(
    outputs: Mapping[str, Path | None], site_file: Path | None, *other_inputs: Path | None
) -> None:
    """Refuse a file that cannot be written, is named twice, or is one of the command's inputs.

    `outputs` is by option, such as `--csv`. Any other file that exists may be replaced, so that a
    command can be run again. Nothing on the disk is changed.
    """
    if not (given := {option: path for option, path in outputs.items() if path}):
        return
    kept = dict.fromkeys(filter(None, other_inputs), "is read by this command")
    if site_file:
        database_files = read_state_dir(site_file).glob(f"{DATABASE_NAME}*")
        kept |= dict.fromkeys(database_files, "is the gateway's state")
        kept |= dict.fromkeys(files_named_in(site_file), "is one of the site's own files")
        kept[site_file] = "is the site file"
    for option, path in given.items():
        for other, why in kept.items():
            if _is_same_file(path, other):
                cure = f"{why}, and {option} would overwrite it; name another file"
                raise InputError(Remark(str(path), "", cure))
        _check_writable(path)
    for one, another in combinations(given, 2):
        if _is_same_file(given[one], given[another]):
            raise click.UsageError(f"{one} and {another} name the same file")


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure to write a file that the user named into a message."""
    try:
        yield
    except OSError as error:
        where = str(error.filename or path)
        raise InputError(Remark(where, "", f"cannot be written: {error.strerror}")) from None


def _check_writable(path: Path) -> None:
    """Raise InputError now, and not after long work. It leaves the path as it was."""
    with writing(path):
        if not path.exists():
            path.touch()
            path.resolve().unlink()  # what was made, and not a link to it
        elif not os.access(path, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))


def _is_same_file(one: Path, other: Path) -> bool:
    """By any link, and whether or not it exists yet."""
    try:
        return one.samefile(other)
    except OSError:
        return os.path.realpath(one) == os.path.realpath(other)
