"""One file of nodes or targets as the site names it, and what there is to say about it."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from gateway.model.errors import Remark


@dataclass(frozen=True)
class Source:
    """`what` is the site's key, `nodes` or `targets`, and `written` its table as it was written.

    `columns` maps a role to a column's name or number; an empty name says that there is none.
    `crs` is the coordinate system that the site gives this file, and `site_crs` all its files.
    """

    what: str
    written: Mapping[str, object]
    file: Path
    columns: Mapping[str, str | int] = field(default_factory=dict)
    sheet: str | None = None
    units: Literal["metres", "degrees"] | None = None
    decimal: str | None = None
    charge: Literal["percent", "fraction"] | None = None
    unplaced: Literal["skip", "keep"] = "skip"
    shapes: bool = False
    layer: str | None = None
    crs: str | None = None
    site_crs: str | None = None

    def toml_with(self, *pairs: str) -> str:
        """The cure of adding keys, as one line to paste into the site file."""
        new = {pair.partition(" ")[0] for pair in pairs}
        old = [
            f"{k} = {json.dumps(v, ensure_ascii=False)}"
            for k, v in self.written.items()
            if k not in new
        ]
        return f"`{self.what} = {{ {', '.join((*old, *pairs))} }}`"

    def remark(self, place: str, text: str) -> Remark:
        return Remark(str(self.file), place, text)
