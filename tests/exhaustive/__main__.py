"""`python -m tests.exhaustive [WORD]` searches every case, or those with WORD in their names."""

import sys

from tests.exhaustive.cases import FULL
from tests.exhaustive.search import Search


def main(word=""):
    cases = [case for case in FULL if word in case.name]
    if not cases:
        sys.exit(f"no case has {word!r} in its name")
    print(f"{'case':34}{'states':>10}{'transitions':>13}{'depth':>7}")
    states = transitions = depth = 0
    for case in cases:
        search = Search(case)
        figures = f"{len(search.came_from):10,}{search.transitions:13,}{search.depth:7}"
        print(f"{case.name:34}{figures}  {'all' if search.ended else 'cut off'}", flush=True)
        if search.trace:
            sys.exit(f"\nA command uncovered a target.\n{search.trace}")
        states += len(search.came_from)
        transitions += search.transitions
        depth = max(depth, search.depth)
    print(f"{'no command uncovered a target':34}{states:10,}{transitions:13,}{depth:7}")


if __name__ == "__main__":
    main(*sys.argv[1:2])
