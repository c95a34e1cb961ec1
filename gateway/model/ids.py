"""Nodes and targets, as an operator names them."""

from collections.abc import Collection, Iterable, Sequence

from gateway.model.errors import refusal
from gateway.model.words import suggestion

Ids = str | Sequence[str]
"""One node, or several."""

MOST_REASONS = 10  # in one refusal, since a request may name every node of a site


def check_known(kind: str, ids: Iterable[str], known: Collection[str]) -> None:
    """Raise InputError, with the cure, unless each id is that of a known node or target."""
    if unknown := [id for id in ids if id not in known][:MOST_REASONS]:
        cure = "`motegate status --all` lists them"
        raise refusal(
            *(f"no {kind} is named {id!r}; {suggestion(id, known, cure)}" for id in unknown)
        )
