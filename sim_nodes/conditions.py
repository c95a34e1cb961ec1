"""The radio's faults and the motes', as a simulation is asked for them."""

from dataclasses import dataclass
from numbers import Real

from firmware_proto.messages import Form
from sim_nodes.mote.battery import Reports

# The most that each fault may be. The least is 0.
FAULT_LIMITS = {
    "gps_noise_m": 10_000,
    "gps_drift_check_ins": 1_000_000,
    "stray_fixes": 1,
    "stray_m": 1_000_000,
    "compass_noise_deg": 90,
    "sun_ma": 100_000,
    "stuck_gauges": 1,
    "adc_error": 0.5,
    "failed_sensors": 1,
    "brownouts": 1,
    "shared_ids": 1,
}


def check_range(name: str, value: object, most: float, least: float = 0) -> None:
    """Raises ValueError unless the value is a number in this range."""
    if not (isinstance(value, Real) and least <= float(value) <= most):
        raise ValueError(f"{name} is {value!r}; give a number from {least:g} to {most:,.10g}")


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """The radio, and how motes differ from their hardware table. Times are in check-ins.

    Each way, the radio loses the share `loss` of messages and delays the rest by up to `delay`.
    It delivers the share `doubles` again, up to `straggle` later, so that they overtake each other.
    A `sleepy` mote hears only for `listen` after each report.

    A mote's true draw is its table's times a factor from the range `drain`, and its clock is slow
    by up to the share `skew`. It tells of its charge by the key `reports`, with `noise` times a
    real gauge's or ADC's, and in a daily temperature swing of `swing_c`. Its voltages are all
    too high or too low by one share, of up to `adc_error`. Its panel gives a mean of `sun_ma`.

    Its position is out by `gps_noise_m` on each axis, as a standard deviation. That error lasts for
    about `gps_drift_check_ins`, and with `gps_acc` the mote reports a bound on it. The share
    `stray_fixes` of its fixes are a further `stray_m` out. A directional mote's heading is out by
    `compass_noise_deg`.

    `stuck_gauges`, `failed_sensors`, `brownouts` and `shared_ids` are shares of the motes.
    On LoRaWAN, a report that is longer than `uplink_bytes` is cut down to its level and its charge.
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
    gps_noise_m: float = 0
    gps_drift_check_ins: float = 0
    gps_acc: bool = False
    stray_fixes: float = 0
    stray_m: float = 60
    sun_ma: float = 0
    stuck_gauges: float = 0
    adc_error: float = 0
    failed_sensors: float = 0
    brownouts: float = 0
    shared_ids: float = 0
    compass_noise_deg: float = 0
    uplink_bytes: int = 242

    def __post_init__(self) -> None:
        for name, most in FAULT_LIMITS.items():
            check_range(name, getattr(self, name), most)
        check_range("uplink_bytes", self.uplink_bytes, 242, 11)
        if self.adc_error and self.reports != "mv":
            raise ValueError('adc_error changes only voltages; give reports="mv" too')


def has_bad_fixes(conditions: Conditions) -> bool:
    return bool(conditions.gps_noise_m or conditions.stray_fixes)
