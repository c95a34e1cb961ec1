"""Which nodes must sign, and with which of their keys."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path


@dataclass(frozen=True)
class SigningSettings:
    """`[signing]`. It names where the site's secret is, and never holds it.

    `unsigned` has the ids, or patterns of them, that need not sign yet. `keys` has the number of a
    node's key, where that is given.
    """

    secret_file: Path | None = None
    secret_env: str | None = None
    unsigned: tuple[str, ...] = ()
    keys: Mapping[str, int] = field(default_factory=dict)

    def key_number(self, node: str) -> int:
        return self.keys.get(node, 1)

    def must_sign(self, node: str) -> bool:
        """A node in `keys` always must, or a thief of its old key could simply send no tag."""
        return node in self.keys or not any(fnmatchcase(node, each) for each in self.unsigned)
