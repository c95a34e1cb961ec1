"""What is wrong with the field now, worked out afresh from the facts."""

from collections.abc import Iterator

from gateway.control.field.field import Field
from gateway.control.modes import Modes
from gateway.model.snapshot import NodeState, TargetState, TargetView
from gateway.model.troubles import Trouble, TroubleKind
from gateway.model.words import count, some

_OF_TARGETS: dict[TargetState, tuple[TroubleKind, str, str]] = {
    "uncovered": (
        "uncovered",
        "uncovered",
        "see to the nodes in reach: none of them is sensing it",
    ),
    "doubtful": (
        "doubtful",
        "not surely covered",
        "see to the nodes in reach, put their exact positions in the node file, or add one nearer",
    ),
    "unreachable": (
        "unreachable",
        "out of every node's reach",
        "add a node in range, or check the positions with `motegate check`",
    ),
}
_OF_NODES: dict[NodeState, tuple[TroubleKind, str, str]] = {
    "flat": ("flat", "flat", "change the battery; `motegate advise --live` says which matter"),
    "silent": ("silent", "silent", "check its power and its radio, or `motegate forget` it"),
    "stalled": ("not_obeying", "not obeying", "check that it hears us, with `motesim conform`"),
    "expected": (
        "not_heard",
        "not heard since the gateway started",
        "check its power, its radio and its id",
    ),
}


def of_targets(targets: tuple[TargetView, ...], modes: Modes) -> Iterator[Trouble]:
    if modes.starting:
        if ids := tuple(target.id for target in targets if target.state != "covered"):
            cause = f"{count(len(ids), 'target')} waiting for nodes to report: {some(ids)}"
            yield Trouble("waiting", cause, "give them a few check-ins", targets=ids)
        return
    for state, (kind, phrase, cure) in _OF_TARGETS.items():
        if ids := tuple(target.id for target in targets if target.state == state):
            cause = f"{count(len(ids), 'target')} {phrase}: {some(ids)}"
            yield Trouble(kind, cause, cure, targets=ids)


def of_nodes(field: Field, modes: Modes) -> Iterator[Trouble]:
    nodes = field.roster.known()
    for state, (kind, phrase, cure) in _OF_NODES.items():
        ids = tuple(node.id for node in nodes if node.state.name == state)
        # A starting gateway has yet to hear its nodes, so it does not call their silence a fault.
        if ids and not (modes.starting and state == "expected"):
            yield Trouble(kind, f"{count(len(ids), 'node')} {phrase}: {some(ids)}", cure, nodes=ids)


def of_modes(modes: Modes) -> Iterator[Trouble]:
    if modes.paused:
        cure = "`motegate resume` runs it again"
        yield Trouble("paused", "the scheduler is paused", cure, part="scheduler")
