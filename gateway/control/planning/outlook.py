"""How long the field will last, and what that figure takes for granted."""

import math
from typing import NamedTuple

from gateway.control.field.field import Field
from gateway.control.node import health
from gateway.control.node.record import NodeRecord
from gateway.control.planning.follower import PlanFollower
from gateway.model.plan import StepDown


class Outlook(NamedTuple):
    """`lost` are the targets in reach that no node is fit to cover.

    With one of those, full coverage is over: `life_left_h` is 0, and `rest_left_h` is how long the
    plan covers the others. `vital_left_h` is how long it covers the most vital.
    """

    life_left_h: float | None
    rest_left_h: float | None
    bound_h: float | None
    lost: tuple[str, ...]
    vital_left_h: float | None
    step_downs: tuple[StepDown, ...]


def outlook_of(field: Field, follower: PlanFollower, now: float, *, starting: bool) -> Outlook:
    life_left_h, bound_h = follower.life_left_h(now), follower.bound_h(now)
    spots, intended = field.spots, field.cover.intended
    of_the_vital = follower.vital_left_h(now), follower.step_downs(now)
    bare = intended.bare()
    if field.stepped_down:  # these are no longer asked for, but only a date excuses their loss
        unasked = (k for k in field.tallies.sensing.bare() if not intended.needs[k])
        bare += [k for k in unasked if spots.ids[k] not in field.given_up]
    if not starting and (lost := spots.names(k for k in bare if _is_lost(field, k))):
        return Outlook(0, life_left_h, 0, lost, *of_the_vital)
    if life_left_h and follower.left_out:
        # The plan was made while these had no node, and the next one is still to come.
        life_left_h = min(life_left_h, *(_hours_in_reach(field, k) for k in follower.left_out))
    return Outlook(life_left_h, None, bound_h, (), *of_the_vital)


def assumptions(field: Field) -> str:
    """Where the scheduler is given less than the estimates, its bound is for that much only."""
    nodes = [
        node for node in field.roster.known() if node.standing.cap and not node.endurance.on_mains
    ]
    charges = [node.endurance.charge for node in nodes]
    mah, sure_mah = sum(c.mah for c in charges), sum(max(c.plannable_mah, 0) for c in charges)
    assumed = []
    if sure_mah < 0.9995 * mah:
        assumed.append(
            f"only the charge that is fairly sure ({1 - sure_mah / mah:.1%} under the estimate)"
        )
    if any(abs(charge.usual_drain - 1) > 0.02 for charge in charges):
        assumed.append("the draws learnt so far")
    if any(node.endurance.harvest for node in nodes):
        assumed.append("the panels' mean harvest")
    if any(node.whereabouts.error_m for node in nodes):
        assumed.append("ranges less the positions' errors")
    if any(_is_out_for_now(node) for node in field.roster.known()):
        assumed.append("no duty from the nodes that are in doubt")
    return " and ".join(assumed)


def _is_out_for_now(node: NodeRecord) -> bool:
    """Whether it reports and has charge, and yet no plan may use it."""
    return bool(node.standing.able_level) and not (node.standing.cap or node.may_be_gone)


def _is_lost(field: Field, target: int) -> bool:
    """Whether a target that the cover leaves bare is so for good.

    It is not while one of its nodes will soon be back, as after a reset, or is on trial and may
    turn out to have charge.
    """
    if not (in_reach := field.tallies.in_reach[target]):
        fringe = field.tallies.fringe.get(target, ())
        return bool(fringe) and not any(n.standing.able_level and not n.may_be_gone for n in fringe)
    return not any(
        (
            node.standing.state.passing
            and level <= node.standing.able_level
            and not node.ordered.hold
            and not node.may_be_gone
        )
        or (node.standing.state is health.ON_TRIAL and level <= node.standing.sensing_level)
        for node, level in in_reach.items()
    )


def _hours_in_reach(field: Field, target: int) -> float:
    in_reach = field.tallies.in_reach[target]
    able = ((node, level) for node, level in in_reach.items() if not node.silent)
    return sum(max(n.endurance.lasts_s(k), 0) for n, k in able) / 3600 if in_reach else math.inf
