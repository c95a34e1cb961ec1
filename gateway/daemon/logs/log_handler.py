"""What other packages and asyncio give to `logging`, from any thread."""

import asyncio
import contextlib
import logging

from gateway.daemon.logs.event_log import EventLog
from gateway.daemon.troubles import Troubles


class LogHandler(logging.Handler):
    """Brings it under the log's limits. An exception is an error of the gateway's own."""

    def __init__(self, log: EventLog, troubles: Troubles) -> None:
        super().__init__(logging.WARNING)
        self._log, self._troubles = log, troubles
        self._loop = asyncio.get_running_loop()

    def emit(self, record: logging.LogRecord) -> None:
        error = record.exc_info[1] if record.exc_info else None
        with contextlib.suppress(RuntimeError):  # the loop has closed
            if error:
                self._loop.call_soon_threadsafe(self._troubles.failed, record.getMessage(), error)
            else:
                self._loop.call_soon_threadsafe(self._log.say, "limit", record.getMessage())
