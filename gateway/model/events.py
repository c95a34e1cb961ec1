"""What an operator would want to be told."""

from dataclasses import dataclass
from typing import Literal

Severity = Literal["info", "warning", "error"]

SEVERITIES: dict[str, Severity] = {
    "gateway": "info",
    "gateway_trouble": "error",
    "link_up": "info",
    "link_down": "warning",
    "link_quiet": "warning",
    "node_joined": "info",
    "node_moved": "info",
    "node_reset": "info",
    "node_silent": "warning",
    "node_back": "info",
    "node_flat": "warning",
    "node_recharged": "info",
    "node_trouble": "warning",
    "handover": "info",
    "target_uncovered": "error",
    "target_covered": "info",
    "few_watchers": "warning",
    "step_down": "warning",
    "life_short": "warning",
    "plan": "info",
    "operator": "info",
    "limit": "warning",
}


@dataclass(frozen=True)
class Event:
    """One line of the log. `kind` is a key of SEVERITIES, and `text` stands alone.

    The controller has no calendar, so the daemon fills in `time`, in seconds since 1970.
    """

    kind: str
    text: str
    nodes: tuple[str, ...] = ()
    targets: tuple[str, ...] = ()
    time: float = 0

    @property
    def severity(self) -> Severity:
        return SEVERITIES[self.kind]
