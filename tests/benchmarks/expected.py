"""The life to expect, against a simulated one: `python -m tests.benchmarks.expected`."""

from gateway import plan_site
from gateway.analysis.expected import expected_life
from gateway.analysis.rundown import OUTDOORS_C
from gateway.model.problem import Problem
from gateway.schedule.interface import Budget
from sim_nodes.conditions import Conditions
from sim_nodes.virtual.world import World
from tests.benchmarks.boards import board_field

# A board, its battery's curve or None for a gauge, whether it stands outdoors, and the minutes
# between check-ins and between plans.
CASES = (
    ("ESP32", "li-ion", True, 10, 60),
    ("ESP32", "li-ion", False, 120, 1440),
    ("ESP32", "lifepo4", True, 30, 30),
    ("ESP32", None, True, 20, 240),
    ("LoRa", "alkaline-2s", True, 10, 10),
    ("LoRa", "nimh-2s", True, 60, 60),
    ("LoRa", "li-socl2", True, 60, 720),
    ("LoRa", None, True, 240, 1440),
    ("BLE", "cr2032", True, 30, 360),
    ("BLE", "alkaline-2s", False, 120, 120),
)


def lives_h(site, seed, *, outdoors):
    """The ideal life, the one to expect, and the one that the real controller gets."""
    plan = plan_site(site, iterations=5)
    expected = expected_life(site, Problem.of(site), plan, Budget())
    reports = "mv" if site.hardware["default"].battery else "pct"
    conditions = Conditions(reports=reports, swing_c=OUTDOORS_C * outdoors)
    world = World(site, conditions, seed, iterations=2)
    world.run()
    expected_h = expected.outdoors_h if outdoors else expected.indoors_h
    return plan.lifetime_h, expected_h, world.swarm.truth.score.watched_s / 3600


if __name__ == "__main__":
    for seed, (board, battery, outdoors, check_in_min, round_min) in enumerate(CASES):
        site = board_field(
            board, battery, seed, check_in_s=60 * check_in_min, round_s=60 * round_min
        )
        ideal_h, expected_h, true_h = lives_h(site, seed, outdoors=outdoors)
        print(
            f"{board:6}{battery or 'gauge':12}{'outdoors' if outdoors else 'indoors':9}"
            f"{check_in_min:4} and {round_min:4} min: simulated {true_h / 24:.1f} days; "
            f"expected {expected_h / true_h - 1:+.1%}, ideal {ideal_h / true_h - 1:+.1%}",
            flush=True,
        )
