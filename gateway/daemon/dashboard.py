"""The web server, while the site has an [http] table."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

from gateway.daemon.event_log import EventLog
from gateway.model.errors import RunError
from gateway.model.site import Site
from gateway.model.snapshot import Snapshot

if TYPE_CHECKING:
    from gateway.web.server import WebServer


class Dashboard:
    def __init__(self, snapshot: Callable[[], Snapshot], log: EventLog) -> None:
        self._snapshot = snapshot
        self._log = log
        self._site: Site | None = None
        self._server: WebServer | None = None

    async def arrange(self, site: Site) -> None:
        """Serve as the site says. After an InputError or a RunError, it serves as before."""
        if self._site and self._site.http == site.http:
            return
        server = self._make(site)
        await self.close()
        try:
            await self._start(server)
        except RunError:
            if self._site:
                await self._start(self._make(self._site))
            raise
        self._site = site

    async def close(self) -> None:
        if self._server:
            await self._server.close()
            self._server = None

    async def _start(self, server: "WebServer | None") -> None:
        if server:
            await server.start()
            self._server = server
            self._log.say("gateway", f"the dashboard is at {server.url}")

    def _make(self, site: Site) -> "WebServer | None":
        if not site.http:
            return None
        # Only now: a gateway without a dashboard need not pay for these in memory.
        from gateway.store.history import charge_over_time
        from gateway.web.server import WebServer

        history = partial(charge_over_time, site.state_dir)
        return WebServer(site.http, self._snapshot, history, site_file=str(site.path))
