"""The nodes of the field, where they are, and which targets they reach."""

from firmware_proto.messages import Report
from gateway.control.field.tally import Tally
from gateway.control.node.charge import Charge
from gateway.control.node.record import NodeRecord
from gateway.model.coverage import NO_REACH, Coverage, Reach
from gateway.model.geometry import Origin, Position
from gateway.model.saved import Saved, SavedNode
from gateway.model.site import DEFAULT_HW, MAX_NODES, Site

MAX_STRANGERS = 5000  # nodes that have never echoed a command; the oldest makes room


class Roster:
    """Three tallies say how each target is covered:

    - `sure`: by levels that no command in the air can take away;
    - `sensing`: by the levels last reported;
    - `intended`: by the levels that the gateway is taking the nodes to.
    """

    def __init__(self, site: Site, saved: Saved, now: float) -> None:
        self.members: dict[str, NodeRecord] = {}
        self._strangers: dict[str, NodeRecord] = {}
        self.site = site
        self.arrange(site, now)
        for node in saved.nodes:
            self._restore(node, saved.origin, now)

    def arrange(self, site: Site, now: float) -> None:
        """Take up a site. Nodes that it has no place for leave, and the tallies start from 0."""
        origin, self.site, self._coverage = self.site.origin, site, Coverage(site)
        self.sure, self.sensing, self.intended = (Tally(len(site.targets)) for _ in range(3))
        # For each target, the nodes in reach, each with the lowest level that covers it.
        self.in_reach: list[dict[NodeRecord, int]] = [{} for _ in site.targets]
        self._listed = {node.id: node for node in site.nodes}
        for member in list(self.members.values()):
            member.reach, member.targets_by_level = NO_REACH, ()
            member.position = _redrawn(member.position, origin, site.origin)
            if hw := self.hardware_for(member.id, member.hw):
                self.refit(member, hw)
            else:
                self.remove(member)
        for node in site.nodes:
            if node.id not in self.members:
                self._add(node.id, node.hw or DEFAULT_HW, now)
            self.welcome(self.members[node.id])

    def hardware_for(self, id: str, said: str | None) -> str | None:
        """The name of a node's hardware table, or None if the site has no place for the node."""
        listed = self._listed.get(id)
        if not listed and self.site.accept == "listed":
            return None
        hw = (listed and listed.hw) or said or DEFAULT_HW
        return hw if hw in self.site.hardware else None

    def is_listed(self, id: str) -> bool:
        return id in self._listed

    def admit(self, id: str, hw: str, now: float) -> NodeRecord | None:
        """A stranger, unless the roster is full. It can push out only another stranger."""
        if len(self.members) - len(self._strangers) >= MAX_NODES:
            return None
        if len(self._strangers) >= MAX_STRANGERS:
            self.remove(next(iter(self._strangers.values())))
        member = self._strangers[id] = self._add(id, hw, now)
        return member

    def welcome(self, member: NodeRecord) -> None:
        member.joined = True
        self._strangers.pop(member.id, None)

    def remove(self, member: NodeRecord) -> None:
        self._set_reach(member, NO_REACH)
        del self.members[member.id]
        self._strangers.pop(member.id, None)

    def refit(self, member: NodeRecord, hw: str) -> None:
        """Give a node the site's table of this name. Its charge keeps its share of the capacity."""
        hardware, old = self.site.hardware[hw], member.hardware
        member.fit(hw, hardware, self.site.schedule)
        self._set_reach(member, NO_REACH)
        if hardware != old:
            mah = member.charge.mah * hardware.capacity_mah / old.capacity_mah
            member.charge, member.least_mah = Charge(hardware, mah), mah
        if member.session.top_level > hardware.top_level:
            member.session.doubt()
            member.session.level = min(member.session.level, hardware.top_level)
        member.listed = self._listed.get(member.id)
        self._place(member, (member.listed and member.listed.position) or member.position)

    def locate(self, member: NodeRecord, report: Report) -> bool:
        """Follow a reported position, unless the node file has one. True if its reach changed."""
        if member.listed and member.listed.position:
            return False
        old = member.position
        z = report.z if report.z is not None or not old else old.z
        # A GPS with no fix says 0, 0.
        lat, lon = report.lat, report.lon
        if self.site.origin and lat is not None and lon is not None and (lat or lon):
            return self._place(member, self.site.origin.to_metres(lat, lon, z))
        x = report.x if report.x is not None or not old else old.x
        y = report.y if report.y is not None or not old else old.y
        return x is not None and y is not None and self._place(member, Position(x, y, z))

    def _add(self, id: str, hw: str, now: float) -> NodeRecord:
        hardware = self.site.hardware[hw]
        member = self.members[id] = NodeRecord(id, hw, hardware, self.site.schedule, now)
        self.refit(member, hw)
        if member.listed:
            member.charge.mah = hardware.capacity_mah * member.listed.pct / 100
        return member

    def _restore(self, node: SavedNode, origin: Origin | None, now: float) -> None:
        hw = self.hardware_for(node.id, node.hw) or self.hardware_for(node.id, None)
        if hw is None:
            return
        member = self.members.get(node.id) or self._add(node.id, hw, now)
        member.position = member.position or _redrawn(node.position, origin, self.site.origin)
        self.refit(member, hw)
        self.welcome(member)
        hardware = member.hardware
        member.charge = Charge(hardware, min(node.mah, hardware.capacity_mah), node.drain)
        member.planned = member.session.level = min(node.level, hardware.top_level)
        member.hold = node.hold
        if node.hold and node.hold.left_s is not None:
            member.hold_ends_at = now + node.hold.left_s

    def _place(self, member: NodeRecord, position: Position | None) -> bool:
        member.position = position
        reach = self._coverage.reach(member.id, position, member.hardware)
        if reach.by_level(member.hardware.top_level) == member.targets_by_level:
            return False
        self._set_reach(member, reach)
        return True

    def _set_reach(self, member: NodeRecord, reach: Reach) -> None:
        """The node leaves the tallies, until it is next assessed."""
        for tally in (self.sure, self.sensing, self.intended):
            tally.set(member, 0)
        for target in member.reach.target.tolist():
            del self.in_reach[target][member]
        member.reach = reach
        member.targets_by_level = reach.by_level(member.hardware.top_level)
        for target, level in zip(reach.target.tolist(), reach.level.tolist(), strict=True):
            self.in_reach[target][member] = level


def _redrawn(position: Position | None, old: Origin | None, new: Origin | None) -> Position | None:
    """The same place on a new map: a site's origin moves with its targets."""
    if position is None or old is None or new is None or old == new:
        return position
    return new.to_metres(*old.to_degrees(position), position.z)
