"""Keeping the state directory whole under a running gateway."""

import asyncio
import math
import time
from collections.abc import Callable
from pathlib import Path

from gateway.admin.protocol import SOCKET_NAME
from gateway.admin.server import AdminServer
from gateway.daemon.troubles import Troubles
from gateway.model.errors import RunError
from gateway.model.saved import Saved
from gateway.model.troubles import Trouble
from gateway.store.lock import LockedError
from gateway.store.store import Store

_LOOK_EVERY_S = 1  # if the lock is deleted, a second gateway can run for so long unnoticed
_RETRY_EVERY_S = 3  # a disk that is failing is not written to more often
_MEANWHILE = "the field is still served, but a restart would forget what has changed"


class StateWatch:
    """Puts back the directory, the lock, the database and the socket, and retries a failed save.

    A disk that gives no answer for `patience_s` is a trouble too. A busy SD card takes seconds.
    """

    def __init__(
        self,
        state_dir: Path,
        store: Store,
        admin: AdminServer,
        saved: Callable[[], Saved],
        troubles: Troubles,
        patience_s: float = 30,
    ) -> None:
        self._state_dir, self._store, self._admin = state_dir, store, admin
        self._saved, self._troubles = saved, troubles
        self._patience_s = patience_s
        self._retry_at = -math.inf

    async def run(self, give_up: Callable[[str], None]) -> None:
        """Until cancelled, or until another gateway has the directory: two would fight."""
        try:
            while True:
                await asyncio.sleep(_LOOK_EVERY_S)
                hung = asyncio.get_running_loop().call_later(self._patience_s, self._show_hung)
                try:
                    await self._mend()
                finally:
                    hung.cancel()
        except LockedError as error:
            give_up(str(error))

    async def save(self) -> None:
        """Return when the state would survive a power cut, or raise RunError."""
        try:
            await self._store.commit(self._saved())
        finally:
            self.show_trouble()

    def show_trouble(self) -> None:
        part = str(self._state_dir)
        if cause := self._store.trouble:
            cure = f"make room on that disk, or let the gateway's user write there; {_MEANWHILE}"
            self._troubles.begin(Trouble("state_unsaved", cause, cure, part=part))
        else:
            self._troubles.end("state_unsaved", part, "the state is being saved again")

    def _show_hung(self) -> None:
        part = str(self._state_dir)
        cause = f"cannot save the state in {part}: its disk does not answer"
        cure = f"check the card or the mount; {_MEANWHILE}"
        self._troubles.begin(Trouble("state_unsaved", cause, cure, part=part))

    async def _mend(self) -> None:
        is_saved = await self._store.inspect()
        self.show_trouble()
        if self._store.is_locked and not self._admin.is_in_place():
            await self._listen_again()
        if not is_saved and time.monotonic() >= self._retry_at:
            try:
                await self.save()
            except RunError:
                self._retry_at = time.monotonic() + _RETRY_EVERY_S

    async def _listen_again(self) -> None:
        part = str(self._state_dir / SOCKET_NAME)
        try:
            await self._admin.start()
        except RunError as error:
            cause = f"{error}, so no command can reach the gateway"
            cure = "let the gateway's user write there, and remove whatever has that name"
            self._troubles.begin(Trouble("file_unwritable", cause, cure, part=part))
        else:
            self._troubles.end("file_unwritable", part, "commands can reach the gateway again")
