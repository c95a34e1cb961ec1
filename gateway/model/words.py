"""Figures and names as a person reads them, spelled alike in logs and commands."""

import math
from collections.abc import Collection, Mapping, Sequence


def duration(hours: float) -> str:
    """`42 s`, `12.5 min`, `30.2 h` or `231.7 days`; or `ever`, to follow "for"."""
    if hours == math.inf:
        return "ever"
    if hours < 2 / 60:
        return f"{hours * 3600:.3g} s"
    if hours < 1:
        return f"{hours * 60:.1f} min"
    return f"{hours:.3g} h" if hours < 72 else f"{hours / 24:.1f} days"


def some(names: Sequence[str], most: int = 8) -> str:
    """`a, b, c and 40 more`."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def these_are(names: Sequence[str]) -> str:
    """`a is`, or `a, b are`."""
    return f"{some(names)} {'is' if len(names) == 1 else 'are'}"


def count(number: int, noun: str) -> str:
    """`1 node`, `2 nodes`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def part_of(name: str, share: float) -> str:
    """`paddock (2.5% of it)`, or only the name for all of it."""
    return name if share >= 1 else f"{name} ({min(max(share, 0.001), 0.999):.1%} of it)"


def step_downs_in_words(watchers: Mapping[str, int], verb: str = "") -> str:
    """`a, b are given up, and c is left with one watcher`."""
    phrases = []
    for kept, state in ((0, "given up"), (1, "left with one watcher")):
        if ids := [id for id, number in watchers.items() if number == kept]:
            phrases.append(f"{some(ids)} {verb or ('is' if len(ids) == 1 else 'are')} {state}")
    return ", and ".join(phrases)


def printable(text: str) -> str:
    """The text with its control characters escaped, so that it cannot steer a terminal or log."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def suggestion(word: str, known: Collection[str], otherwise: str = "") -> str:
    """The cure for a word that is not among the known ones."""
    import difflib  # only for a mistake

    by_lower = {name.lower(): name for name in known}
    if near := difflib.get_close_matches(word.lower(), by_lower, n=1):
        return f"did you mean `{by_lower[near[0]]}`?"
    return otherwise or f"use one of {some(list(known), 20)}"
