"""Which nodes must sign, and with which of their keys."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from pathlib import Path


@dataclass(frozen=True)
class SigningSettings:
    """`[signing]`. It names where the site's secret is, and never holds it.

    `unsigned` has the ids, or patterns of them, that need not sign yet. `key_numbers` has the
    number of a node's key, where that is given.
    """

    secret_file: Path | None = None
    secret_env: str | None = None
    unsigned: tuple[str, ...] = ()
    key_numbers: Mapping[str, int] = field(default_factory=dict)

    def key_number(self, node: str) -> int:
        return self.key_numbers.get(node, 1)

    def must_sign(self, node: str) -> bool:
        """One in `key_numbers` always must, or a thief of its old key could just send no tag."""
        return node in self.key_numbers or not any(
            fnmatchcase(node, each) for each in self.unsigned
        )
