"""A long list of troubles made short, with every kind still in it."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import Literal, NamedTuple

from gateway.model.troubles import Trouble
from gateway.model.words import some

SubjectType = Literal["node", "target", "part"]
Subject = tuple[SubjectType, str]
"""What a trouble is about: a node or a target by its id, or a part of the gateway by its name."""

_NAMES_IN_A_FOLD = 3


class Line(NamedTuple):
    """A trouble, or several of one kind folded into one."""

    trouble: Trouble
    stands_for: Sequence[Trouble]


def subjects_of(troubles: Iterable[Trouble]) -> list[Subject]:
    """Each only once. A part counts only for a trouble that names no node and no target."""
    subjects: dict[Subject, None] = {}
    for trouble in troubles:
        subjects |= {("target", id): None for id in trouble.targets}
        subjects |= {("node", id): None for id in trouble.nodes}
        if not trouble.targets and not trouble.nodes:
            subjects["part", trouble.part] = None
    return list(subjects)


def by_kind(troubles: Iterable[Trouble]) -> Iterator[list[Trouble]]:
    """In groups. Those of one kind must be together, here and for `fold`, as `judge` has them."""
    return (list(group) for _, group in groupby(troubles, lambda trouble: trouble.kind))


def fold(troubles: Iterable[Trouble], most: int) -> list[Line]:
    """At most `most` lines of each kind, which is 2 or more. The last stands for all the rest."""
    lines: list[Line] = []
    for group in by_kind(troubles):
        kept = group if len(group) <= most else group[: most - 1]
        lines += (Line(trouble, (trouble,)) for trouble in kept)
        if rest := group[len(kept) :]:
            lines.append(Line(_as_one(rest), rest))
    return lines


def _as_one(troubles: Sequence[Trouble]) -> Trouble:
    subjects, first = subjects_of(troubles), troubles[0]
    cause = f"and {len(troubles):,} more of that kind"
    if names := [name for _, name in subjects if name]:
        cause += f": {some(names, _NAMES_IN_A_FOLD)}"
    return Trouble(
        first.kind,
        cause,
        first.cure if all(trouble.cure == first.cure for trouble in troubles) else "",
        nodes=tuple(name for of_type, name in subjects if of_type == "node"),
        targets=tuple(name for of_type, name in subjects if of_type == "target"),
    )
