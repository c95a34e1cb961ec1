"""The web server, while the site has an [http] table."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from gateway.daemon.event_log import EventLog
from gateway.model.errors import RunError
from gateway.model.site import Site
from gateway.model.snapshot import Snapshot

if TYPE_CHECKING:
    from gateway.web.guard import Guard
    from gateway.web.server import WebServer


class Dashboard:
    def __init__(self, snapshot: Callable[[], Snapshot], log: EventLog) -> None:
        self._snapshot = snapshot
        self._log = log
        self._site: Site | None = None
        self._guard: Guard | None = None
        self._server: WebServer | None = None

    async def arrange(self, site: Site) -> None:
        """Serve as the site says. After an InputError or a RunError, it serves as before."""
        guard = _read_guard(site)
        if self._server and guard and self._site and _address(self._site) == _address(site):
            self._server.guard_with(guard)
        else:
            await self.close()
            try:
                await self._start(site, guard)
            except RunError:
                if self._site:
                    await self._start(self._site, self._guard)
                raise
        self._site, self._guard = site, guard

    async def close(self) -> None:
        if self._server:
            await self._server.close()
            self._server = None

    async def _start(self, site: Site, guard: "Guard | None") -> None:
        if not site.http:
            return
        # Only now: a gateway without a dashboard need not pay for these in memory.
        from gateway.store.history import charge_over_time
        from gateway.web.server import WebServer

        history = partial(charge_over_time, site.state_dir)
        server = WebServer(site.http, self._snapshot, history, guard=guard)
        await server.start()
        self._server = server
        self._log.say("gateway", f"the dashboard is at {server.url}")


def _read_guard(site: Site) -> "Guard | None":
    """With the token as it is now."""
    if not site.http:
        return None
    from gateway.web.guard import Guard

    return Guard(site.http, str(site.path))


def _address(site: Site) -> str | None:
    return site.http.listen if site.http else None
