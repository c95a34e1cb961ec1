"""What each node last sent of its battery, before any of it was sifted or filtered."""

from dataclasses import dataclass

from firmware_proto.messages import Report
from gateway.control.field.roster import Roster
from gateway.control.node import health
from gateway.control.node.charge import Charge
from gateway.control.node.record import NodeRecord
from gateway.model.history import Reading


@dataclass(slots=True)
class _Latest:
    """A node's `charge` is replaced now and then. `earlier_mah` is what the old ones counted."""

    report: Report
    at_s: float
    charge: Charge
    earlier_mah: float = 0


class Readings:
    def __init__(self, roster: Roster) -> None:
        self._roster = roster
        self._latest: dict[NodeRecord, _Latest] = {}

    def hear(self, node: NodeRecord, report: Report, now: float) -> None:
        if report.mv is None and report.pct is None and report.mah is None:
            return
        if latest := self._latest.get(node):
            latest.report, latest.at_s = report, now
        elif not self._roster.is_stranger(node):
            self._latest[node] = _Latest(report, now, node.endurance.charge)

    def take(self) -> list[Reading]:
        """One for each node that has sent any, however long ago."""
        nodes, known = self._roster.nodes, self._latest.items()
        self._latest = {node: latest for node, latest in known if nodes.get(node.id) is node}
        return [
            _reading(node, latest)
            for node, latest in self._latest.items()
            if node.standing.state is not health.SHARED_ID
        ]


def _reading(node: NodeRecord, latest: _Latest) -> Reading:
    report, charge, fitting = latest.report, node.endurance.charge, node.fitting
    if charge is not latest.charge:
        latest.earlier_mah, latest.charge = latest.earlier_mah + latest.charge.counted_mah, charge
    return Reading(
        latest.at_s,
        node.id,
        fitting.hw,
        node.standing.state.name,
        node.silent,
        report.level,
        report.max_level,
        report.mv,
        report.pct,
        report.mah,
        report.temp_c,
        counted_pct=100 * charge.mah / fitting.hardware.capacity_mah,
        counted_mah=charge.mah,
        used_mah=latest.earlier_mah + charge.counted_mah,
        draw_ma=0 if node.endurance.on_mains else fitting.draw_ma[node.level],
        capacity_mah=fitting.hardware.capacity_mah,
    )
