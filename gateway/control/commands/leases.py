"""Each node's lease and fallback: what it does if the gateway is gone."""

import math
from collections.abc import Iterator

from gateway.control.commands.chain import EARLY, Chain
from gateway.control.field.field import Field
from gateway.control.node.record import NodeRecord


class Leases:
    """A node that the last chain left out wakes to its top level after the site's `lease_s`."""

    def __init__(self, field: Field) -> None:
        self._field = field
        # When each node must be up, and its level.
        self._bookings: dict[NodeRecord, tuple[float, int]] = {}
        self._chaining: Iterator[bool] | None = None
        self._chained_version: int | None = None  # of the running cover

    @property
    def busy(self) -> bool:
        return self._chaining is not None

    def terms(self, node: NodeRecord, now: float) -> tuple[float, int]:
        """The lease to give a node now, where 0 is for ever, and its fallback."""
        schedule, session = self._field.site.schedule, node.session
        if session.confirmed and (booking := self._bookings.get(node)):
            lease_s, fallback = EARLY * (booking[0] - now), booking[1]
        else:
            lease_s, fallback = node.fitting.lease_s, node.fitting.top_level
        fallback = min(fallback, node.fitting.top_level)
        if not schedule.lease_s or lease_s == math.inf:
            return 0, fallback
        return max(lease_s, schedule.silent_after * session.every_s), fallback

    def outdate(self) -> None:
        """Chain them anew at the next review."""
        self._chained_version = None

    def abandon(self) -> None:
        """The targets have been numbered anew, so a chain that is half made is useless."""
        self._chaining = self._chained_version = None

    def review(self, now: float) -> None:
        """Begin a new chain, if the cover has changed since the last."""
        version = self._field.cover.version
        if self._field.site.schedule.lease_s and not self.busy and version != self._chained_version:
            self._chained_version, self._chaining = version, self._chain(now)

    def work(self) -> None:
        """Go on with the chain for a millisecond or so. Reports are answered between calls."""
        if self._chaining and not next(self._chaining, False):
            self._chaining = None

    def _chain(self, now: float) -> Iterator[bool]:
        fallbacks = {node: level for node, (_, level) in self._bookings.items()}
        chain = Chain(self._field, fallbacks, now)
        yield from chain.book_all()
        self._bookings = {}
        for node in self._field.roster.nodes.values():
            if node.session.confirmed:
                needed_s, level = chain.booked.get(node, (math.inf, 0))
                self._bookings[node] = now + needed_s, level
