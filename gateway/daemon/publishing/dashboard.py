"""The web server, while the site has an [http] table."""

import json
from functools import partial
from typing import TYPE_CHECKING

from gateway.admin.requests import Gateway, Request, carry_out, parse_request
from gateway.daemon.logs.event_log import EventLog
from gateway.model.errors import InputError, RunError, refusal
from gateway.model.events import Event
from gateway.model.site import Site
from gateway.model.words import duration, some

if TYPE_CHECKING:
    from gateway.web.guard import Guard
    from gateway.web.server import WebServer

_NO_FORCE = "add --force to do it anyway", "only the command line can force that"


class Dashboard:
    def __init__(self, gateway: Gateway, log: EventLog) -> None:
        self._gateway = gateway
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
        from gateway.store.chart import charge_over_time
        from gateway.web.server import WebServer

        history = partial(charge_over_time, site.state_dir)
        server = WebServer(
            site.http,
            self._gateway.snapshot,
            history,
            guard=guard,
            in_full=self._gateway.snapshot_in_full,
            details=self._gateway.detail,
            steer=self._steer,
            turned_away=self._turned_away,
        )
        await server.start()
        self._server = server
        self._log.say("gateway", f"the dashboard is at {server.url}")

    async def _steer(self, asked: Request, peer: str) -> None:
        """Carry out the page's request with the operator's socket's checks, and log who asked."""
        request = parse_request(json.dumps(asked).encode())
        named = request.get("node", ())
        ids = (named,) if isinstance(named, str) else tuple(named)
        text = f"{peer} asks, on the page, {_in_words(request, some(ids))}"
        self._log.note_always(Event("operator", text, ids))
        try:
            await carry_out(request, self._gateway)
        except InputError as error:
            why = "; ".join(str(error).splitlines()).replace(*_NO_FORCE)
            self._log.note_always(Event("operator", f"{peer} is refused: {why}", ids))
            raise refusal(why) from None

    def _turned_away(self, peer: str, why: str) -> None:
        self._log.say("limit", f"{peer} may not steer: {why}")


def _in_words(request: Request, nodes: str) -> str:
    match request["request"]:
        case "new_battery":
            return f"to count a new battery in {nodes}, at {request['pct']:g}%"
        case "hold":
            time = f" for {duration(request['seconds'] / 3600)}" if request["seconds"] else ""
            return f"to hold {nodes} at level {request['level']}{time}"
        case name:
            return f"to {name} {nodes}".rstrip()


def _read_guard(site: Site) -> "Guard | None":
    """With the token as it is now."""
    if not site.http:
        return None
    from gateway.web.guard import Guard

    return Guard(site.http, str(site.path))


def _address(site: Site) -> str | None:
    return site.http.listen if site.http else None
