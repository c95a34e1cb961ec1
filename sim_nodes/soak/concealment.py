"""The gateway must never say that all is well when it has been told that it is not."""

from sim_nodes.field.swarm import Swarm
from sim_nodes.virtual.world import World

# Once each of two boards on one id has been heard to come back so often, the gateway must have said
# so. It is one more than the gateway needs, as one may be miscounted.
_SURE_RETURNS = 4
# And the last return must be this recent, so that the node cannot have fallen silent since.
_RECENT_CHECK_INS = 2


def concealed(world: World) -> str:
    """Something wrong that the gateway must know of by now, and that no trouble names."""
    swarm = world.swarm
    short = swarm.truth.few_since | swarm.truth.bare_since
    lacking = [id for id, since in short.items() if _all_heard(swarm, since)]
    # The gateway may take as long as a silence to believe a move. And while an id has a second
    # board, that one's reports hide a fault of the first.
    if swarm.twins or swarm.now < swarm.inject.moved_at + 2 * swarm.silence_s:
        lacking = []
    blind = {id for id, heard in swarm.heard.items() if heard.report.max_level == 0}
    lately = swarm.now - _RECENT_CHECK_INS * swarm.site.quickest.check_in_s
    shared = swarm.truth.taking_turns(_SURE_RETURNS, lately)
    if not (world.controller and (lacking or blind or shared)):
        return ""
    snapshot, when = world.controller.snapshot(swarm.now), f"at {swarm.now:.2f} s"
    for target in lacking:
        if not any(target in trouble.targets for trouble in snapshot.troubles):
            return f"{when} no trouble named {target}, which the reports showed to lack a node"
    for id in shared:
        if not any(t.kind == "shared_id" and id in t.nodes for t in snapshot.troubles):
            return f"{when} no trouble said that two boards share {id}, which had taken turns"
    blind.difference_update(*(trouble.nodes for trouble in snapshot.troubles))
    for node in snapshot.nodes:
        if node.id in blind and node.state in ("live", "held"):
            return f"{when} no trouble named {node.id}, which had reported a failed sensor"
    return ""


def _all_heard(swarm: Swarm, since: float) -> bool:
    """Whether each node's last word was sent since then, or is too old to be believed."""
    return all(
        heard.sent_at > since or swarm.now > heard.at + 2 * swarm.silence_s
        for heard in swarm.heard.values()
    )
