"""The database as files on a disk that may lose power: opening, creating and setting aside."""

import sqlite3
from contextlib import closing
from pathlib import Path

from gateway.disk import sync
from gateway.model.errors import RunError
from gateway.store.formats import format_of, migrate, newest_format

DATABASE_NAME = "state.db"
DAMAGED_KEPT = 5  # the oldest damaged file makes room for one more
_COMPANIONS = ("-wal", "-shm")


class DamagedError(sqlite3.DatabaseError):
    """A file that SQLite can open, but that is not a whole state."""


def is_damage(error: Exception) -> bool:
    """Whether the file's contents are at fault, and not the disk or its permissions."""
    damage = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_ERROR)
    return isinstance(error, DamagedError | UnicodeError) or _code(error) in damage


def open_to_read(path: Path) -> sqlite3.Connection:
    """Open a state without changing it. Raises RunError for one from a newer release."""
    if not path.stat().st_size:  # SQLite would take it for a new database, and delete its log
        raise DamagedError("the file is empty")
    try:
        return _connect_checked(path, "mode=ro")
    except sqlite3.OperationalError:
        # A reader needs an index of the log, which a full or unwritable directory cannot take.
        log = _beside(path, "-wal")
        if log.exists() and log.stat().st_size:
            return _connect_checked(path, "mode=ro&vfs=unix-none", "locking_mode = EXCLUSIVE")
        return _connect_checked(path, "immutable=1")


def open_to_write(path: Path) -> sqlite3.Connection:
    """Open a state, creating it if there is none."""
    if not path.exists():
        _create(path)
    return _connect_checked(
        path,
        "mode=rw",
        "journal_mode = WAL",  # so that no reader can hold up a write
        "synchronous = FULL",
        "journal_size_limit = 4194304",
    )


def upgrade(path: Path) -> None:
    """Bring an older state to the newest format, after copying it for the release that wrote it."""
    with closing(open_to_read(path)) as database:
        old = format_of(database)
        if old == newest_format():
            return
        copy = _beside(path, f".format-{old}")
        try:
            _remove(copy)
            with closing(sqlite3.connect(copy)) as target:
                database.backup(target)
            with closing(open_to_write(path)) as writable:
                migrate(writable)
        except sqlite3.Error as error:
            if _code(error) == sqlite3.SQLITE_CORRUPT:
                raise
            raise RunError(
                f"cannot bring {path} from format {old} to {newest_format()}: {error}; "
                "it is unchanged, and the earlier release can still use it"
            ) from error


def kept_aside(path: Path, label: str) -> dict[int, Path]:
    """The states that `set_aside` has kept under this label, by their numbers, oldest first."""
    found = (
        (each.name.rpartition(f"{label}-")[2], each) for each in path.parent.glob(f"*.{label}-*")
    )
    return dict(sorted((int(number), each) for number, each in found if number.isdecimal()))


def set_aside(path: Path, label: str) -> Path:
    """Rename the state to `state.db.LABEL-N`, which needs no space. SQLite can still open it."""
    numbers = list(kept_aside(path, label))
    aside = _beside(path, f".{label}-{max(numbers, default=0) + 1}")
    path.rename(aside)
    if _beside(path, "-wal").exists():
        _beside(path, "-wal").rename(_beside(aside, "-wal"))
    _remove(path)
    if label == "damaged":
        for number in numbers[: 1 - DAMAGED_KEPT]:
            _remove(_beside(path, f".{label}-{number}"))
    return aside


def identity(path: Path) -> tuple[int | None, ...]:
    """Which files the database and its companions are. It changes if one is deleted or replaced."""
    return tuple(_inode(_beside(path, suffix)) for suffix in ("", *_COMPANIONS))


def last_change(path: Path) -> tuple[int, int]:
    """It differs after any write to the file, such as a copy over it, which keeps its identity."""
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def require_whole(database: sqlite3.Connection) -> None:
    """Reads every page. Raises an error for which `is_damage` is true."""
    if database.execute("PRAGMA quick_check(1)").fetchone()[0] != "ok":
        raise DamagedError("it fails SQLite's check")


def _create(path: Path) -> None:
    """The file gets its name only when it is whole, so an empty one is always a damaged one."""
    draft = _beside(path, ".new")
    _remove(draft)
    _remove(path)  # a log left by a deleted database would be replayed into this one
    with closing(sqlite3.connect(draft, isolation_level=None)) as database:
        # A batch touches a few rows of several tables, and each costs a whole page of flash.
        database.execute("PRAGMA page_size = 1024")
        database.execute("PRAGMA journal_mode = MEMORY")
        migrate(database)
    sync(draft)
    draft.rename(path)
    sync(path.parent)


def _connect_checked(path: Path, options: str, *pragmas: str) -> sqlite3.Connection:
    uri = f"{path.absolute().as_uri()}?{options}"
    database = sqlite3.connect(uri, uri=True, isolation_level=None, check_same_thread=False)
    try:
        for pragma in pragmas:
            database.execute(f"PRAGMA {pragma}")
        found = format_of(database)
        if found < 1:
            raise DamagedError("it is not a gateway's state")
        if found > newest_format():
            raise RunError(
                f"{path} is in format {found}, from a newer motegate; this one reads up to "
                f"{newest_format()}. Upgrade motegate, or set the file aside with `run --fresh`"
            )
    except BaseException:
        database.close()
        raise
    return database


def _inode(path: Path) -> int | None:
    try:
        return path.stat().st_ino
    except (FileNotFoundError, NotADirectoryError):
        return None


def _code(error: Exception) -> int:
    """SQLite's primary result code."""
    return int(getattr(error, "sqlite_errorcode", 0)) & 0xFF


def _remove(path: Path) -> None:
    for suffix in (*_COMPANIONS, ""):
        _beside(path, suffix).unlink(missing_ok=True)


def _beside(path: Path, suffix: str) -> Path:
    return path.with_name(path.name + suffix)
