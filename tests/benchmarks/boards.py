"""Generated fields of real boards, paced so that a whole life can be simulated in seconds."""

from dataclasses import replace

from gateway.analysis import fields
from gateway.model.battery import named_curve
from gateway.model.settings import ScheduleSettings
from gateway.model.site import Hardware
from sim_nodes.field.scaling import lasting

_RANGE_M = (25, 50, 75, 100)
# The draws are with a check-in each ten minutes.
BOARDS = {
    "ESP32": Hardware((3.2, 6.2, 10.2, 16.2), 3000, _RANGE_M, sleep_ma=0.25),
    "LoRa": Hardware((0.32, 0.62, 1.22, 2.42), 2500, _RANGE_M, sleep_ma=0.04),
    "BLE": Hardware((0.06, 0.11, 0.17, 0.25), 220, _RANGE_M, sleep_ma=0.01),
}


def board_field(
    board, battery, seed, *, nodes=24, targets=4, days=70, check_in_s=7200, round_s=86_400
):
    """The batteries are scaled to last about so many days, which keeps the weather in scale."""
    hardware = replace(BOARDS[board], battery=battery and named_curve(battery))
    site = fields.clustered(nodes, targets, seed, side_m=250, hardware=hardware, least_pct=60)
    schedule = ScheduleSettings(
        check_in_s=check_in_s, sleep_check_in_s=check_in_s, round_s=round_s, lease_s=60 * check_in_s
    )
    return lasting(replace(site, schedule=schedule), days * 86_400)
