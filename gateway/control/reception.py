"""Taking in a report: whose it is, and whether it is fresh. A refused one changes nothing."""

import math
from collections import Counter
from collections.abc import Iterator

from firmware_proto.messages import Ignored, Report, advance
from gateway.control.events import Announcer
from gateway.control.field.roster import Roster
from gateway.control.node.happening import Happening
from gateway.control.node.link_quality import LinkQuality
from gateway.control.node.record import NodeRecord
from gateway.control.node.stock import NO_LEVEL, SAID, UNKNOWN, UNSAID
from gateway.model.devices import DeviceState
from gateway.model.networks import ServerReadings
from gateway.model.route import Rationed, Route, Signed, Stock
from gateway.model.site import MAX_LEVELS, MAX_NODES
from gateway.model.troubles import Trouble

_REFUSALS_LAST = 20  # check-ins for which refused reports stay a trouble
_CURES = {
    "level": "mend the firmware: no hardware has so many levels",
    "hw": "add that table to the site, or name another in the node file",
    "device": "give the other node another id, or this one hardware that no [[devices]] names",
    "roster_full": "`motegate forget` the nodes that are gone, or split the site",
}


class Reception:
    """`heard_at` is the time of the last fresh report that cannot have been a recording."""

    def __init__(self, roster: Roster, announcer: Announcer) -> None:
        self._roster, self._announcer = roster, announcer
        self.links: dict[str, LinkQuality] = {}
        self.dropped: Counter[str] = Counter()
        self.heard_at = -math.inf
        self.reports = self.level_changes = 0
        # By cause: the id and the reason of the latest, when the run began, and its latest time.
        self._refusals: dict[str, tuple[str, str, float, float]] = {}

    def take(
        self,
        id: str,
        report: Report,
        ignored: Ignored | None,
        from_server: ServerReadings | None,
        route: Route,
        now: float,
    ) -> tuple[NodeRecord, list[Happening]] | None:
        """The report's node and what it has shown, or None if the report was dropped."""
        roster = self._roster
        node = roster.nodes.get(id)
        is_signed = type(route.terms) is Signed
        if node and node.counters.is_stale(report, _counter_kept_s(node, is_signed), now):
            self.dropped["stale"] += 1
            if not is_signed:  # a recording is no sign of a second board
                node.hear_stale(report, now)
            return None
        if refusal := self._refusal(id, report, route, known=node is not None):
            self._refuse(id, *refusal, now)
            return None
        node = node or roster.admit(id, report.hw, now)
        link = self.links.get(route.link) or self._add_link(route)
        if link.quiet:
            self._announcer.say("link_up", f"{route.link} brings reports again")
        happenings = node.hear(report, ignored, from_server, route, link, now)
        self.reports += 1
        if not node.session.may_be_replayed:
            self.heard_at = now
        if happenings:
            self.level_changes += Happening.LEVEL_CHANGE in happenings
        # A stranger joins once it is confirmed. One on LoRaWAN joins at once: its server lets no
        # noise through, and only a node that has joined has its spent downlinks saved.
        is_real = bool(happenings) and Happening.CONFIRMED in happenings
        if (is_real or isinstance(route.terms, Rationed)) and roster.is_stranger(node):
            roster.welcome(node)
            self._announcer.of(node, "node_joined", "has joined")
        return node, happenings

    def as_report(self, id: str, state: DeviceState) -> Report:
        """A stock device has no counters. Its dialect passes on only what is fresh, so count on."""
        node, level = self._roster.nodes.get(id), state.level
        if level is None and node:
            level = (
                node.fitting.top_level if node.fitting.hardware.always_on else node.session.level
            )
        readings = {k: v for k, v in state._asdict().items() if k in Report._fields[5:]}
        n = advance(node.counters.n if node else 0)
        said = NO_LEVEL if "level" in (state.ignored or ()) else SAID
        if state.level is None:
            said = UNKNOWN if state.may_have_changed else UNSAID
        return Report(None, 0, n, level or 0, said, **readings)

    def troubles(self, now: float) -> Iterator[Trouble]:
        for name, link in self.links.items():
            if link.quiet:
                cure = "see whether its sink or access point is down"
                yield Trouble("link_quiet", f"{name} has gone quiet", cure, part=name)
        for cause, (id, text, first_at, last_at) in self._refusals.items():
            # Unlisted nodes are refused on purpose, and a single bad report is no lasting trouble.
            if cause in _CURES and first_at < last_at and self._is_recent(last_at, now):
                said = f"reports are dropped: {text}"
                yield Trouble("dropped", said, _CURES[cause], nodes=(id,), part=cause)

    def _add_link(self, route: Route) -> LinkQuality:
        self.links[route.link] = LinkQuality(queued=isinstance(route.terms, Rationed))
        return self.links[route.link]

    def _refuse(self, id: str, cause: str, text: str, now: float) -> None:
        self.dropped[cause] += 1
        *_, first_at, last_at = self._refusals.get(cause, (id, text, now, -math.inf))
        if not self._is_recent(last_at, now):
            first_at = now
            self._announcer.say(
                "limit", f"{text}; such reports are dropped, and counted as `{cause}`"
            )
        self._refusals[cause] = id, text, first_at, now

    def _is_recent(self, at: float, now: float) -> bool:
        return now - at <= _REFUSALS_LAST * self._roster.site.slowest.sleep_check_in_s

    def _refusal(
        self, id: str, report: Report, route: Route, *, known: bool
    ) -> tuple[str, str] | None:
        """The cause to count it by, and the reason in words."""
        roster = self._roster
        if report.level > MAX_LEVELS:
            return "level", f"{id} reports level {report.level}"
        devices = roster.site.devices
        if devices and not isinstance(route.terms, Stock) and any(id in d.nodes for d in devices):
            return "device", f"{id} is a stock device, and yet reports on {route.link}"
        if route.hw and (hw := roster.hw_of(id, report.hw)) not in route.hw:
            # Its ranges and its pace would both be another table's.
            return (
                "hw",
                f"{id} has the table [hardware.{hw}], which is not the `hw` of {route.link}",
            )
        if known and not report.hw:
            return None
        if not roster.accepts(id):
            return "unlisted", f"{id} is not in the node file, and `accept` is listed"
        if not roster.has_place_for(id, report.hw):
            return "hw", f"{id} has no table [hardware.{report.hw or 'default'}]"
        if not known and roster.is_full:
            return "roster_full", f"the roster is full, at {MAX_NODES:,} nodes"
        return None


def _counter_kept_s(node: NodeRecord, is_signed: bool) -> float:
    """The check-in by which `Counters.is_stale` tells when to forget the node's counter.

    That of a confirmed signing node is never forgotten. If it were, a recording of its last report
    would pass for fresh, and keep a dead node alive.
    """
    return math.inf if is_signed and node.session.confirmed else node.session.every_s
