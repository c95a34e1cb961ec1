"""The one judgement of a field's health, for `status`, `/healthz` and the summary on MQTT."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

from gateway.model.snapshot import NodeState, Snapshot
from gateway.model.words import count, some

Verdict = Literal["ok", "attention", "uncovered"]

# The states that call for a person, and how each is said of a group of nodes.
_AILMENTS: dict[NodeState, str] = {
    "flat": "flat",
    "silent": "silent",
    "stalled": "not obeying",
    "expected": "not heard since the gateway started",
}


@dataclass(frozen=True)
class Health:
    """`problems` are sentences, the gravest first. `nodes` maps each ailing node to its state."""

    verdict: Verdict
    problems: tuple[str, ...]
    nodes: Mapping[str, NodeState]


def judge(snapshot: Snapshot) -> Health:
    """`uncovered`: a target in reach is not watched, or none is. `attention`: any lesser problem.

    A starting gateway has yet to hear its nodes, so it does not call their silence a fault.
    """
    starting = snapshot.mode == "starting"
    ailing = {
        node.id: node.state
        for node in snapshot.nodes
        if node.state in _AILMENTS and not (starting and node.state == "expected")
    }
    problems = (*_of_targets(snapshot), *_of_gateway(snapshot), *_of_nodes(ailing))
    states = {target.state for target in snapshot.targets}
    if not starting and ("uncovered" in states or states == {"unreachable"}):
        return Health("uncovered", problems, ailing)
    return Health("attention" if problems else "ok", problems, ailing)


def _of_targets(snapshot: Snapshot) -> Iterator[str]:
    if snapshot.mode == "starting":
        phrases = dict.fromkeys(("uncovered", "unreachable"), "waiting for nodes to report")
    else:
        phrases = {"uncovered": "uncovered", "unreachable": "out of every node's reach"}
    named: dict[str, list[str]] = {phrase: [] for phrase in phrases.values()}
    for target in snapshot.targets:
        if target.state != "covered":
            named[phrases[target.state]].append(target.id)
    for phrase, ids in named.items():
        if ids:
            yield f"{count(len(ids), 'target')} {phrase}: {some(ids)}"


def _of_gateway(snapshot: Snapshot) -> Iterator[str]:
    down = [link for link in snapshot.links if not link.up]
    if down:
        first = f"{down[0].name} ({down[0].problem})" if down[0].problem else down[0].name
        yield f"{count(len(down), 'link')} down: {some([first, *(x.name for x in down[1:])], 3)}"
    if snapshot.mode == "paused":
        yield "the scheduler is paused"


def _of_nodes(ailing: Mapping[str, NodeState]) -> Iterator[str]:
    for state, phrase in _AILMENTS.items():
        if ids := [node for node, its in ailing.items() if its == state]:
            yield f"{count(len(ids), 'node')} {phrase}: {some(ids)}"
