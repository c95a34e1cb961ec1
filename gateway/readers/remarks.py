"""What the readers have to say about a site's files."""

from dataclasses import dataclass, field

from gateway.model.errors import Remark


@dataclass
class Remarks:
    """Mistakes stop a command, warnings are always shown, and notes only by `check`."""

    mistakes: list[Remark] = field(default_factory=list)
    warnings: list[Remark] = field(default_factory=list)
    notes: list[Remark] = field(default_factory=list)
