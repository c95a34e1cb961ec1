"""One gateway to a state directory."""

import fcntl
import os
import socket
from contextlib import suppress
from pathlib import Path

from gateway.model.errors import RunError

HOLDER_NAME = "holder"


class LockedError(RunError):
    """Another gateway has the directory."""


class Lock:
    """A lock on the directory itself, which a full or read-only disk still grants.

    The kernel frees it when the process ends, however it ends. The file `holder` is no part of the
    lock: it only lets a second gateway say who has it.
    """

    def __init__(self, state_dir: Path, site_file: Path | None) -> None:
        self._state_dir, self._site_file = state_dir, site_file
        self._holder = state_dir / HOLDER_NAME
        self._directory = os.open(state_dir, os.O_RDONLY | os.O_DIRECTORY)
        try:
            fcntl.flock(self._directory, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(self._directory)
            raise LockedError(
                f"{state_dir} is in use by another gateway{self._who()}; "
                "stop that one, or give this site its own state_dir"
            ) from None
        self._remove_holder()
        self.write_holder()

    def is_in_place(self) -> bool:
        """Whether the path still leads to the locked directory. Otherwise it guards nothing."""
        try:
            return os.path.samestat(self._state_dir.stat(), os.fstat(self._directory))
        except (FileNotFoundError, NotADirectoryError):
            return False

    def write_holder(self) -> None:
        """Write the holder's file, unless it is there."""
        site = f", running {self._site_file}" if self._site_file else ""
        with suppress(OSError), self._holder.open("xb") as file:
            file.write(os.fsencode(f"pid {os.getpid()} on {socket.gethostname()}{site}\n"))

    def release(self) -> None:
        self._remove_holder()
        os.close(self._directory)

    def _remove_holder(self) -> None:
        with suppress(OSError):  # not by its path, which may be another gateway's by now
            os.unlink(HOLDER_NAME, dir_fd=self._directory)

    def _who(self) -> str:
        with suppress(OSError):
            if who := self._holder.read_text(errors="replace")[:500].strip():
                return f" ({who})"
        return ""
