"""One gateway to a state directory."""

import fcntl
import os
import socket
from contextlib import suppress
from pathlib import Path

from gateway.model.errors import RunError

HOLDER_NAME = "holder"


class Lock:
    """A lock on the directory itself, which a full or read-only disk still grants.

    The kernel frees it when the process ends, however it ends. The holder's file only says who.
    """

    def __init__(self, state_dir: Path, site_file: Path | None) -> None:
        self._holder = state_dir / HOLDER_NAME
        self._directory = os.open(state_dir, os.O_RDONLY | os.O_DIRECTORY)
        try:
            fcntl.flock(self._directory, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(self._directory)
            raise RunError(
                f"{state_dir} is in use by another gateway{self._who()}; "
                "stop that one, or give this site its own state_dir"
            ) from None
        site = f", running {site_file}" if site_file else ""
        with suppress(OSError):
            self._holder.unlink(missing_ok=True)
            self._holder.write_bytes(
                os.fsencode(f"pid {os.getpid()} on {socket.gethostname()}{site}\n")
            )

    def release(self) -> None:
        with suppress(OSError):
            self._holder.unlink()
        os.close(self._directory)

    def _who(self) -> str:
        with suppress(OSError):
            if who := self._holder.read_text(errors="replace")[:500].strip():
                return f" ({who})"
        return ""
