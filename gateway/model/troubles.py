"""What is wrong now. An event says that something happened; a trouble lasts until it is cured."""

from dataclasses import dataclass
from typing import Literal

# The gravest first. Other programs rely on the names.
TroubleKind = Literal[
    "uncovered",
    "doubtful",
    "coverage_over",
    "unreachable",
    "waiting",
    "few_watchers",
    "given_up",
    "date_missed",
    "no_link",
    "link_down",
    "link_quiet",
    "link_conflict",
    "planner_down",
    "state_unsaved",
    "file_unwritable",
    "gateway_error",
    "reload_refused",
    "clock",
    "step_down",
    "life_short",
    "paused",
    "shared_id",
    "resets",
    "sensor_failed",
    "bad_reading",
    "stuck_gauge",
    "no_position",
    "no_heading",
    "position_in_doubt",
    "flat",
    "silent",
    "ration_spent",
    "not_obeying",
    "not_heard",
    "dropped",
    "scheduler_fallback",
]


@dataclass(frozen=True)
class Trouble:
    """`cause` stands alone, and names whatever ails. `cure` says what a person can do.

    It is about some `nodes`, some `targets`, or a `part` of the gateway, such as a link or a file.
    """

    kind: TroubleKind
    cause: str
    cure: str
    nodes: tuple[str, ...] = ()
    targets: tuple[str, ...] = ()
    part: str = ""
