"""The one judgement of a field's health, for `status`, `/healthz` and the summary on MQTT."""

from dataclasses import dataclass
from typing import Literal, get_args

from gateway.model.snapshot import Snapshot
from gateway.model.troubles import Trouble, TroubleKind

Verdict = Literal["ok", "attention", "uncovered"]

_RANKS = {kind: rank for rank, kind in enumerate(get_args(TroubleKind))}


@dataclass(frozen=True)
class Health:
    """`troubles` are all of them, the gravest first. `nodes` are those that they name."""

    verdict: Verdict
    troubles: tuple[Trouble, ...]
    nodes: tuple[str, ...]


def judge(snapshot: Snapshot) -> Health:
    """`uncovered`: a target in reach is not watched, or none is. `attention`: any other trouble.

    A starting gateway has yet to hear its nodes, so it calls uncovered only what a trouble does.
    """
    troubles = tuple(sorted(snapshot.troubles, key=_rank))
    nodes = tuple(dict.fromkeys(node for trouble in troubles for node in trouble.nodes))
    states = {target.state for target in snapshot.targets}
    none_in_reach = states == {"unreachable"} and not any(
        target.share for target in snapshot.targets
    )
    is_uncovered = snapshot.mode != "starting" and ("uncovered" in states or none_in_reach)
    if is_uncovered or any(trouble.kind == "uncovered" for trouble in troubles):
        return Health("uncovered", troubles, nodes)
    return Health("attention" if troubles else "ok", troubles, nodes)


def _rank(trouble: Trouble) -> tuple[int, str]:
    """A daemon of a later release may send kinds that this one lacks. They come last."""
    return _RANKS.get(trouble.kind, len(_RANKS)), trouble.kind
