"""The state on disk, kept through whatever the disk does. Every call here blocks."""

import errno
import os
import sqlite3
from collections.abc import Callable, Iterable
from contextlib import closing, suppress
from pathlib import Path

from gateway.disk import sync
from gateway.model.errors import RunError
from gateway.model.events import Event
from gateway.model.history import HistoryBatch
from gateway.model.saved import Saved
from gateway.model.snapshot import Snapshot
from gateway.model.words import count
from gateway.store import files
from gateway.store.history import last_events
from gateway.store.history_writer import HistoryWriter
from gateway.store.lock import Lock, LockedError
from gateway.store.roster import read_roster, write_roster

RECENT_EVENTS = 100
_DISK_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EROFS, errno.EIO)


class StateFolder:
    """The lock and the database of one state directory.

    At the start it raises RunError for what a person must put right: a second gateway, a newer
    file, wrong permissions. Nothing else stops the work. A damaged or lost file is an event for
    `tell`, and a failing disk shows in `trouble`.
    """

    def __init__(
        self, state_dir: Path, site_file: Path | None, fresh: bool, tell: Callable[[Event], None]
    ) -> None:
        self.saved = Saved()
        self.recent_events: tuple[Event, ...] = ()
        self.trouble = ""
        self._path = state_dir / files.DATABASE_NAME
        self._site_file = site_file
        self._tell = tell
        self._history = HistoryWriter()
        self._lock: Lock | None = None
        self._database: sqlite3.Connection | None = None
        self._identity: tuple[int | None, ...] = ()
        self._last_change = (0, 0)  # of the database, as we left it
        self._written_by_another = False
        self._lost_lock = ""  # the error's text, once another gateway has taken the directory
        try:
            self._start(fresh)
        except BaseException:
            self.close()
            raise

    def write(
        self,
        saved: Saved,
        events: Iterable[Event],
        snapshot: Snapshot | None,
        batch: HistoryBatch | None,
        last: bool,
    ) -> bool:
        """Write all in one transaction. False if that failed, and `trouble` says why."""
        try:
            self._history.add_events(events)
            if snapshot is not None:
                self._history.add_snapshot(snapshot)
            if batch is not None:
                self._history.add_batch(batch, last=last)
            try:
                self._transact(saved)
            except sqlite3.Error as error:
                if not files.is_damage(error):
                    raise
                self._set_damaged_aside(error, "the roster and the holds are saved anew")
                self._transact(saved)
        except Exception as error:  # whatever it is, the field matters more than its record
            self._fail(error)
            return False
        self.trouble = ""
        return True

    @property
    def is_locked(self) -> bool:
        return self._lock is not None

    def inspect(self) -> bool:
        """Put back the directory and its lock if they have gone. False if the state needs writing.

        Raises LockedError if another gateway was quicker. Nothing there is touched after that.
        """
        try:
            self._reclaim()
        except OSError as error:
            self._fail(error)
        return self._database is not None

    def close(self) -> None:
        self._disconnect()
        if self._lock is not None:
            self._lock.release()
            self._lock = None

    def _start(self, fresh: bool) -> None:
        try:
            self._take_lock()
            _require_access(self._path.parent)
            if self._path.exists() and fresh:
                aside = files.set_aside(self._path, "old")
                self._tell(Event("gateway", f"starting afresh; the old state is kept as {aside}"))
            if self._path.exists():
                _require_access(self._path)
                self._load()
            else:
                self._connect()
        except OSError as error:
            if error.errno not in _DISK_FAULTS:
                raise RunError(
                    f"cannot keep the state in {error.filename or self._path}: {error.strerror}; "
                    "give it to the gateway's user, or set state_dir to another directory"
                ) from error
            self._fail(error)
        except sqlite3.Error as error:
            self._fail(error)

    def _take_lock(self) -> None:
        directory = self._path.parent
        if not directory.is_dir():
            directory.mkdir(0o770, parents=True, exist_ok=True)
            with suppress(OSError):
                sync(directory.parent)
        self._lock = Lock(directory, self._site_file)

    def _reclaim(self) -> None:
        """Make sure that the lock and the open database are still those at their paths.

        Someone may delete, move or overwrite either while the gateway runs. It is safe to close a
        database that has moved: SQLite notices, and leaves alone the files that now have its names.
        """
        if self._lost_lock:
            raise LockedError(self._lost_lock)
        if self._lock and not self._lock.is_in_place():
            self.close()
            self._tell_of_loss(self._path.parent)
        if not self._lock:
            try:
                self._take_lock()
            except LockedError as error:
                self._lost_lock = f"the state directory was taken away, and now {error}"
                raise LockedError(self._lost_lock) from None
            return
        self._lock.write_holder()
        if self._database and files.identity(self._path) != self._identity:
            self._disconnect()
            self._tell_of_loss(self._path)
        elif self._database and files.last_change(self._path) != self._last_change:
            # SQLite would go on writing its log with no error, beside a file that cannot take it.
            self._disconnect()
            self._written_by_another = True

    def _tell_of_loss(self, path: Path) -> None:
        self._history.sample_afresh()
        outcome = "the roster and the holds are saved anew, but not the history"
        self._tell(Event("gateway_trouble", f"{path} was deleted, moved or replaced; {outcome}"))

    def _load(self) -> None:
        try:
            files.upgrade(self._path)
            with closing(files.open_to_read(self._path)) as database:
                self.saved = read_roster(database)
                files.require_whole(database)
                with suppress(ValueError, TypeError):
                    self.recent_events = last_events(database, RECENT_EVENTS)
        except (sqlite3.Error, UnicodeError) as error:
            if not files.is_damage(error):
                raise
            if self.saved.nodes:
                outcome = f"its {count(len(self.saved.nodes), 'node')} and their holds were rescued"
            else:
                outcome = "holds are lost, and charge comes from reports or the node file"
            self._set_damaged_aside(error, outcome)
            self._transact(self.saved)

    def _transact(self, saved: Saved) -> None:
        self._reclaim()
        with self._database or self._connect() as database:
            database.execute("BEGIN IMMEDIATE")
            write_roster(database, saved)
            self._history.write(database)
        self._history.written()
        self._last_change = files.last_change(self._path)

    def _connect(self) -> sqlite3.Connection:
        if self._path.exists():
            files.upgrade(self._path)  # it may be an old copy that someone has put back
        self._database = files.open_to_write(self._path)
        self._identity = files.identity(self._path)
        self._last_change = files.last_change(self._path)
        if self._written_by_another:
            files.require_whole(self._database)
            self._written_by_another = False
        return self._database

    def _set_damaged_aside(self, error: Exception, outcome: str) -> None:
        self._disconnect()
        self._history.sample_afresh()
        aside = files.set_aside(self._path, "damaged")
        text = f"the state was damaged ({error}), and is kept as {aside}; {outcome}"
        self._tell(Event("gateway_trouble", text))

    def _fail(self, error: Exception) -> None:
        self._disconnect()
        reason = error.strerror if isinstance(error, OSError) else error
        self.trouble = f"cannot save the state in {self._path.parent}: {reason}"

    def _disconnect(self) -> None:
        if self._database is not None:
            with suppress(sqlite3.Error):
                self._database.close()
            self._database = None


def _require_access(path: Path) -> None:
    """SQLite would report wrong permissions as it does a failing disk, which is only warned of."""
    read_only_disk = os.statvfs(path).f_flag & os.ST_RDONLY
    if not read_only_disk and not os.access(path, os.R_OK | os.W_OK, effective_ids=True):
        raise OSError(errno.EACCES, os.strerror(errno.EACCES), str(path))
