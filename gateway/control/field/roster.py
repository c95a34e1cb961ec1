"""The nodes of the field: who is admitted, and who has left."""

import dataclasses
from collections.abc import Callable

from gateway.control.node.charge.weather import Weather
from gateway.control.node.facts import hw_in_effect
from gateway.control.node.position.estimate import SiteFacts
from gateway.control.node.record import NodeRecord
from gateway.control.node.session_keeper import SessionFactory
from gateway.model.coverage import Coverage
from gateway.model.geometry import redrawn
from gateway.model.saved import Saved, SavedNode, Sent
from gateway.model.site import MAX_NODES, Site
from gateway.model.spots import Spots, cell_size_m

MAX_STRANGERS = 5000  # at the cap, the oldest is forgotten


class Roster:
    """A stranger is not listed or saved, and has never been confirmed: it may be only noise.

    `on_leave` is told of each node that leaves.
    """

    def __init__(
        self,
        site: Site,
        saved: Saved,
        sessions: SessionFactory,
        on_leave: Callable[[NodeRecord], None],
        now: float,
    ) -> None:
        self.nodes: dict[str, NodeRecord] = {}
        self._strangers: dict[NodeRecord, None] = {}
        # For nodes that have left, in case they come back. It is capped as the strangers are.
        self._sent_to_gone: dict[str, Sent] = {}
        self._sessions, self._on_leave = sessions, on_leave
        self.site, self._coverage, self._site_facts = site, Coverage(site), SiteFacts(site)
        self._weather = Weather()
        self._listed = {node.id: node for node in site.nodes}
        kept = {node.id: node for node in saved.nodes}
        for id in dict.fromkeys((*self._listed, *kept)):
            if node := kept.get(id):
                self._restore(node, saved, now)
            else:
                self._add(id, None, now)

    @property
    def spots(self) -> Spots:
        return self._coverage.spots

    def arrange(self, site: Site, now: float) -> None:
        """Take up a changed site. Nodes that it has no place for leave."""
        if _coverage_inputs(site) != _coverage_inputs(self.site):
            self._coverage = Coverage(site)
        self.site, self._listed = site, {node.id: node for node in site.nodes}
        self._site_facts.take(site)
        for node in list(self.nodes.values()):
            if self.has_place_for(node.id, node.reported.hw):
                node.relist(self._listed.get(node.id), site, self._coverage, now)
            else:
                self.remove(node, now)
        for id in self._listed:
            self.welcome(self.nodes.get(id) or self._add(id, None, now))

    def accepts(self, id: str) -> bool:
        return self.site.accept == "any" or id in self._listed

    def hw_of(self, id: str, reported_hw: str | None) -> str:
        """The table that the node has, once it has reported this."""
        earlier = self.nodes[id].reported.hw if id in self.nodes else None
        return hw_in_effect(self._listed.get(id), reported_hw or earlier)

    def has_place_for(self, id: str, reported_hw: str | None) -> bool:
        hw = hw_in_effect(self._listed.get(id), reported_hw)
        return self.accepts(id) and hw in self.site.hardware

    @property
    def is_full(self) -> bool:
        return len(self.nodes) - len(self._strangers) >= MAX_NODES

    def admit(self, id: str, reported_hw: str | None, now: float) -> NodeRecord:
        """Add a stranger. It can push out only another stranger, so noise loses no real node."""
        if len(self._strangers) >= MAX_STRANGERS:
            self.remove(next(iter(self._strangers)), now)
        node = self._add(id, reported_hw, now)
        self._strangers[node] = None
        return node

    def is_stranger(self, node: NodeRecord) -> bool:
        return node in self._strangers

    def strangers(self) -> list[NodeRecord]:
        return list(self._strangers)

    def known(self) -> list[NodeRecord]:
        """All but the strangers."""
        return [node for node in self.nodes.values() if node not in self._strangers]

    def welcome(self, node: NodeRecord) -> None:
        """It is no longer a stranger."""
        self._strangers.pop(node, None)

    def remove(self, node: NodeRecord, now: float) -> None:
        if (sent := node.sent(now)) != Sent():
            self._sent_to_gone[node.id] = sent
            if len(self._sent_to_gone) > MAX_STRANGERS:
                del self._sent_to_gone[next(iter(self._sent_to_gone))]
        del self.nodes[node.id]
        self._strangers.pop(node, None)
        self._on_leave(node)

    def _add(self, id: str, reported_hw: str | None, now: float) -> NodeRecord:
        listed = self._listed.get(id)
        capacity_mah = self.site.hardware[hw_in_effect(listed, reported_hw)].capacity_mah
        mah = capacity_mah * listed.pct / 100 if listed else capacity_mah
        sent = self._sent_to_gone.pop(id, Sent())
        return self._enrol(SavedNode(id, mah, hw=reported_hw, sent=sent), now)

    def _restore(self, node: SavedNode, saved: Saved, now: float) -> None:
        if not self.has_place_for(node.id, node.hw):
            node = dataclasses.replace(node, hw=None)
        if self.has_place_for(node.id, node.hw):
            position = redrawn(node.position, saved.origin, self.site.origin, self.site.grid)
            self._enrol(dataclasses.replace(node, position=position), now)

    def _enrol(self, saved: SavedNode, now: float) -> NodeRecord:
        listed, shared = self._listed.get(saved.id), (self._site_facts, self._weather)
        node = NodeRecord(saved, listed, self.site, self._coverage, *shared, self._sessions, now)
        self.nodes[node.id] = node
        return node


def _coverage_inputs(site: Site) -> object:
    return site.targets, site.coverage, site.schedule.watchers, cell_size_m(site)
