"""Which optional parts a release has. The installer runs this with nothing but Python itself.

extras.py offered PYPROJECT     those that a checkout can install
extras.py installed             those of this Python's own motegate that are all there
"""

import re
import sys
import tomllib
from importlib import metadata
from pathlib import Path

_FOR_DEVELOPERS = "dev"


def offered(pyproject: Path) -> set[str]:
    return set(tomllib.loads(pyproject.read_text("utf-8"))["project"]["optional-dependencies"])


def installed() -> set[str]:
    """By what is there, so that one that was added with pip counts too."""
    named, lacking = set(), set()
    for requirement in metadata.requires("motegate") or ():
        if match := re.match(r"""([\w.-]+).*extra == ['"](.+?)['"]""", requirement):
            named.add(match[2])
            if not any(metadata.distributions(name=match[1])):
                lacking.add(match[2])
    return named - lacking


if __name__ == "__main__":
    extras = offered(Path(sys.argv[2])) if sys.argv[1] == "offered" else installed()
    print(*sorted(extras - {_FOR_DEVELOPERS}))
