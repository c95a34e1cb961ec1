"""How unkind the simulated world is."""

from dataclasses import dataclass

from firmware_proto.messages import Form
from sim_nodes.battery import Reports


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """The radio, and how motes differ from their hardware table. Times are in check-ins.

    Each way, the radio loses the share `loss` of messages and delays the rest by up to `delay`.
    It delivers the share `doubles` again, up to `straggle` later, so that they overtake each other.
    A `sleepy` mote hears only for `listen` after each report.

    A mote's true draw is its table's times a factor from the range `drain`, and its clock is slow
    by up to the share `skew`. It tells of its charge by the key `reports`, with `noise` times a
    real gauge's or ADC's, and in a daily temperature swing of `swing_c`.
    """

    loss: float = 0.05
    delay: float = 0.05
    doubles: float = 0.02
    straggle: float = 10
    sleepy: bool = False
    listen: float = 0.5
    drain: tuple[float, float] = (1, 1)
    skew: float = 0
    reports: Reports = "pct"
    noise: float = 1
    swing_c: float = 0
    form: Form = Form.MAP
