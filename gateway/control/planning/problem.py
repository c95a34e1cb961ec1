"""What to ask the scheduler."""

import dataclasses

import numpy as np

from gateway.control.field.cover import RunningCover
from gateway.control.field.roster import Roster
from gateway.control.node.record import NodeRecord
from gateway.model.coverage import Pairs
from gateway.model.problem import Problem

_SHORTEST_COVER = 3  # check-ins


def problem_of(roster: Roster, cover: RunningCover) -> Problem:
    """The field as it is, less the held nodes and the targets that those cover."""
    nodes = roster.known()
    problem = Problem.build(
        [node.id for node in nodes],
        [target.id for target in roster.site.targets],
        [node.footprint.reach for node in nodes],
        [node.fitting.draw_ma[: 1 if node.ordered.hold else node.cap + 1] for node in nodes],
        [_plannable_mah(node) for node in nodes],
    )
    pairs = problem.pairs
    held = [(node, level) for node, level in cover.intended.levels.items() if node.ordered.hold]
    if covered := [target for node, level in held for target in node.footprint.targets(level)]:
        pairs = Pairs(*(column[~np.isin(pairs.target, covered)] for column in pairs))
    return dataclasses.replace(
        problem,
        pairs=pairs,
        running={node.id: level for node, level in cover.planned.items()},
        shortest_h=_SHORTEST_COVER * roster.site.schedule.check_in_s / 3600,
    )


def _plannable_mah(node: NodeRecord) -> float:
    """In the table's mAh: a node that draws double has half as many."""
    lowest, endurance = node.footprint.lowest_level, node.endurance
    if not 0 < lowest <= node.cap:
        return 0
    return (endurance.charge.sure_mah - endurance.floor_mah(lowest)) / endurance.charge.drain
