"""A long list of troubles made short, with every kind still in it."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import Literal, NamedTuple

from gateway.model.troubles import Trouble
from gateway.model.words import some

Sort = Literal["node", "target", "part"]

_NAMES_IN_A_FOLD = 3


class Line(NamedTuple):
    """A trouble, or several of one kind folded into one."""

    trouble: Trouble
    stands_for: Sequence[Trouble]


def ailing(troubles: Iterable[Trouble]) -> list[tuple[Sort, str]]:
    """Each thing that the troubles are about, once. A part counts where nothing else is named."""
    things: dict[tuple[Sort, str], None] = {}
    for trouble in troubles:
        things |= {("target", id): None for id in trouble.targets}
        things |= {("node", id): None for id in trouble.nodes}
        if not trouble.targets and not trouble.nodes:
            things["part", trouble.part] = None
    return list(things)


def by_kind(troubles: Iterable[Trouble]) -> Iterator[list[Trouble]]:
    """The troubles must be in `judge`'s order, as for `fold`."""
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
    things, first = ailing(troubles), troubles[0]
    cause = f"and {len(troubles):,} more of that kind"
    if names := [name for _, name in things if name]:
        cause += f": {some(names, _NAMES_IN_A_FOLD)}"
    return Trouble(
        first.kind,
        cause,
        first.cure if all(trouble.cure == first.cure for trouble in troubles) else "",
        nodes=tuple(name for sort, name in things if sort == "node"),
        targets=tuple(name for sort, name in things if sort == "target"),
    )
