"""A swarm's life, by what is true of its motes: whether it is over, and how long it could be."""

import dataclasses

from gateway.model.problem import Problem
from gateway.schedule.bounds.proofs import bound_h
from gateway.schedule.needs.implied import without_implied_cells
from sim_nodes.field.swarm import Swarm


def is_over(swarm: Swarm, patience: float) -> bool:
    """Whether a most vital target is uncovered for good.

    It is if no living mote can cover it, or none has for `patience` check-ins.
    """
    truth = swarm.truth
    if not truth.wanted:
        return True
    if (gap_s := truth.vital_gap_s) is None:
        return False
    return gap_s > patience * swarm.site.slowest.check_in_s or not swarm.can_cover()


def true_bound_h(swarm: Swarm) -> float:
    """No gateway could keep these motes' targets covered for longer, from now, with no sun."""
    site = swarm.site
    whole = dataclasses.replace(site, schedule=dataclasses.replace(site.schedule, reserve_pct=0))
    problem = Problem.of(whole)
    charge_mah = problem.charge_mah.copy()
    for k, node in enumerate(problem.nodes):
        if mote := swarm.motes.get(node):
            mote.spend(swarm.now)
            charge_mah[k] = mote.battery.mah / mote.drain
    return bound_h(without_implied_cells(dataclasses.replace(problem, charge_mah=charge_mah)))
