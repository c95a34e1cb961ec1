"""What to ask the scheduler."""

from dataclasses import replace

from gateway.control.field.field import Field
from gateway.control.node.record import NodeRecord
from gateway.model.problem import HeldNode, Problem

_SHORTEST_COVER = 3  # check-ins


def problem_of(field: Field, keep_until: float, now: float) -> Problem:
    """The field as it is. The running cover is to stay as it is until `keep_until`."""
    nodes, cover = field.roster.known(), field.cover
    problem = Problem.build(
        [node.id for node in nodes],
        [target.id for target in field.site.targets],
        [node.footprint.reach for node in nodes],
        [node.fitting.draw_ma[: node.cap + 1] for node in nodes],
        [_plannable_mah(node) for node in nodes],
    )
    holds = []
    for node in nodes:
        level = cover.intended.levels.get(node, 0)
        if node.ordered.hold:
            holds.append(HeldNode(node.id, level, (node.ordered.hold_ends_at - now) / 3600))
        elif level and now < keep_until:
            holds.append(HeldNode(node.id, level, (keep_until - now) / 3600))
    return replace(
        problem,
        running={node.id: level for node, level in cover.planned.items()},
        shortest_h=_SHORTEST_COVER * field.site.schedule.check_in_s / 3600,
        holds=tuple(holds),
        at_h=now / 3600,
    )


def _plannable_mah(node: NodeRecord) -> float:
    """In the table's mAh: a node that draws double has half as many."""
    lowest, endurance = node.footprint.lowest_level, node.endurance
    if not 0 < lowest <= node.cap:
        return 0
    return (
        endurance.charge.plannable_mah - endurance.floor_mah(lowest)
    ) / endurance.charge.usual_drain
