"""The life to expect, against a simulated one: `python -m tests.benchmarks.expected`."""

from gateway import plan_site
from gateway.analysis.expected import expected_life
from gateway.analysis.rundown import OUTDOORS_C
from gateway.model.problem import Problem
from gateway.schedule.interface import Budget
from sim_nodes.conditions import Conditions
from sim_nodes.virtual.world import World
from tests.benchmarks.boards import board_field

# A board, its battery's curve or None for a gauge, and whether it stands outdoors.
CASES = (
    ("ESP32", "li-ion", True),
    ("ESP32", "li-ion", False),
    ("ESP32", "lifepo4", True),
    ("ESP32", None, True),
    ("LoRa", "alkaline-2s", True),
    ("LoRa", "nimh-2s", True),
    ("LoRa", "li-socl2", True),
    ("LoRa", None, True),
    ("BLE", "cr2032", True),
    ("BLE", "alkaline-2s", False),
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
    for seed, (board, battery, outdoors) in enumerate(CASES):
        ideal_h, expected_h, true_h = lives_h(
            board_field(board, battery, seed), seed, outdoors=outdoors
        )
        print(
            f"{board:6}{battery or 'gauge':12}{'outdoors' if outdoors else 'indoors':9}"
            f"simulated {true_h / 24:.1f} days; expected {expected_h / true_h - 1:+.1%}, "
            f"ideal {ideal_h / true_h - 1:+.1%}",
            flush=True,
        )
