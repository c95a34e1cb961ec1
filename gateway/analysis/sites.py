"""A site, changed to suit a question."""

import dataclasses

from gateway.model.problem import Problem
from gateway.model.site import Node, Site, Target
from gateway.model.snapshot import NodeState, Snapshot

_TRACE_PCT = 1e-6


def unusable(snapshot: Snapshot) -> dict[str, NodeState]:
    """The nodes that the gateway's plans do without, and the state of each. A gateway that is
    starting or observing has had no chance to try its nodes, so those are taken on trust."""
    trusted = ("expected", "new") if snapshot.mode in ("starting", "observing") else ()
    return {v.id: v.state for v in snapshot.nodes if v.state not in ("live", "held", *trusted)}


def as_running(site: Site, snapshot: Snapshot) -> Site:
    """The site with a running gateway's nodes and charges. One that it cannot use is flat."""
    flat = unusable(snapshot)
    nodes = tuple(
        Node(v.id, v.position, 0 if v.id in flat else v.pct, v.hw, v.heading)
        for v in snapshot.nodes
        if v.hw in site.hardware
    )
    return dataclasses.replace(site, nodes=nodes)


def counting_flat_nodes(site: Site) -> Site:
    """The site with a trace of charge in each flat node. A target whose nodes are all flat then
    ends the life at once, where a plan would leave it out. Targets that no node reaches at all are
    left out, and so is the date."""
    least = site.schedule.reserve_pct + _TRACE_PCT
    nodes = tuple(dataclasses.replace(node, pct=max(node.pct, least)) for node in site.nodes)
    schedule = dataclasses.replace(site.schedule, until=None)
    site = dataclasses.replace(site, nodes=nodes, schedule=schedule)
    problem = Problem.of(site)
    gone = set(problem.unreachable) - set(problem.names(~problem.is_unreachable))
    return _with_targets(site, tuple(t for t in site.targets if t.id not in gone))


def most_vital(site: Site) -> Site:
    """The site with only those targets, and one watcher on each."""
    best = min(target.priority for target in site.targets)
    kept = (dataclasses.replace(t, watchers=1) for t in site.targets if t.priority == best)
    return _with_targets(site, tuple(kept))


def _with_targets(site: Site, targets: tuple[Target, ...]) -> Site:
    ids = {target.id for target in targets}
    survey = site.coverage and {
        node: {t: level for t, level in row.items() if t in ids}
        for node, row in site.coverage.items()
    }
    return dataclasses.replace(site, targets=targets, coverage=survey)
