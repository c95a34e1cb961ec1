"""Each target's time left, for those who show it, worked out while reports are answered."""

import asyncio

from gateway.control.controller import Controller
from gateway.model.snapshot import Snapshot


class TimeLeft:
    """Adds them to a snapshot, from a survey of the nodes that is read in small steps.

    A survey begins after its snapshot was taken, so it is never the older of the two.
    """

    def __init__(self, controller: Controller) -> None:
        self._controller = controller
        self._last: tuple[Snapshot, Snapshot] | None = None
        self._one_at_a_time = asyncio.Lock()

    async def complete(self, snapshot: Snapshot) -> Snapshot:
        """All who ask about one snapshot share one survey."""
        async with self._one_at_a_time:
            if not self._last or self._last[0] is not snapshot:
                survey = self._controller.survey()
                for _ in survey.read():
                    await asyncio.sleep(0)
                self._last = snapshot, await asyncio.to_thread(survey.added_to, snapshot)
            return self._last[1]
