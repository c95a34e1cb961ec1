"""What is wrong now. An event says that something happened; a trouble lasts until it is cured."""

from dataclasses import dataclass
from typing import Literal

from gateway.model.events import Severity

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
    "alert_unsent",
    "discovery_failed",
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

# error: cover is lost, or the gateway cannot keep it. warning: a person should act before it is.
# info: the gateway works round it, and it often passes.
SEVERITY_OF: dict[TroubleKind, Severity] = {
    "uncovered": "error",
    "doubtful": "warning",
    "coverage_over": "error",
    "unreachable": "warning",
    "waiting": "info",
    "few_watchers": "warning",
    "given_up": "warning",
    "date_missed": "warning",
    "no_link": "error",
    "link_down": "error",
    "link_quiet": "error",
    "link_conflict": "error",
    "planner_down": "error",
    "state_unsaved": "error",
    "file_unwritable": "warning",
    "gateway_error": "warning",
    "reload_refused": "warning",
    "alert_unsent": "warning",
    "discovery_failed": "warning",
    "clock": "warning",
    "step_down": "warning",
    "life_short": "warning",
    "paused": "info",
    "shared_id": "warning",
    "resets": "warning",
    "sensor_failed": "warning",
    "bad_reading": "warning",
    "stuck_gauge": "info",
    "no_position": "warning",
    "no_heading": "warning",
    "position_in_doubt": "info",
    "flat": "warning",
    "silent": "warning",
    "ration_spent": "info",
    "not_obeying": "info",
    "not_heard": "info",
    "dropped": "info",
    "scheduler_fallback": "info",
}

# After a start: time to make the first plan, to send it, and to hear that it is obeyed.
WAKING_CHECK_INS = 3


@dataclass(frozen=True)
class Trouble:
    """`cause` stands alone, and names what it is about. `cure` says what a person can do.

    It is about some `nodes`, some `targets`, or a `part` of the gateway, such as a link or a file.
    """

    kind: TroubleKind
    cause: str
    cure: str
    nodes: tuple[str, ...] = ()
    targets: tuple[str, ...] = ()
    part: str = ""
