"""One run of the soak: a spell of faults, their healing, and a verdict."""

from functools import partial
from random import Random
from typing import NamedTuple

from gateway.schedule.registry import make_scheduler
from sim_nodes.soak.concealment import concealed
from sim_nodes.soak.kinds import NodeKind
from sim_nodes.soak.lorawan import Lorawan
from sim_nodes.soak.random_faults import LONGEST_FAULT, RandomFaults
from sim_nodes.soak.random_scheduler import RandomScheduler
from sim_nodes.soak.random_setup import random_setup
from sim_nodes.soak.recovery import Healer
from sim_nodes.soak.signed import Signing
from sim_nodes.soak.stock import Stock
from sim_nodes.virtual.world import World

# A run's phases, in check-ins. Faults come first. They are then healed, and once the last late
# message has arrived the field is left to settle. After that, one of the next `_MOST_SPELLS` spells
# must have every target covered throughout, and end with nothing wrong.
_FAULT_PHASE = 80
_SETTLING_PHASE = 5
_STEADY_SPELL = 15
_MOST_SPELLS = 60
_LOOK_EVERY = 4  # check-ins between two looks at what the gateway says
_REAL_PLANS = 60  # one run in so many has the real scheduler
_NETWORK_FAULTS = 8  # at most, beside the others

KINDS: dict[str, NodeKind] = {
    "wire": NodeKind(),
    "lorawan": Lorawan(),
    "stock": Stock(),
    "signed": Signing(),
}


class Outcome(NamedTuple):
    """`failure` is empty if the promise held, nothing was concealed, and the field recovered."""

    seed: int
    failure: str
    level_changes: int
    faults: int


def soak(seed: int, log: list[str] | None = None, kind: str = "wire") -> Outcome:
    """One run. `log` is given the story of it."""
    rng, story = Random(seed), [] if log is None else log
    node_kind, kind_rng, healed = KINDS[kind], Random(f"{kind} {seed}"), False
    setup = node_kind.adapt(random_setup(rng, Random(f"needs {seed}")), kind_rng)
    random_plans = partial(
        RandomScheduler, is_steady=lambda: healed and node_kind.needs_steady_plan
    )
    site = setup.site
    story += setup.describe()
    world = World(
        site,
        setup.conditions,
        seed,
        roaming=setup.roaming,
        unlisted=setup.unlisted,
        route=setup.route,
        until_s=setup.until_s,
        iterations=2,
        make_scheduler=random_plans if seed % _REAL_PLANS else make_scheduler,
        on_event=lambda event: story.append(f"{event.time:9.1f} s  {event.text}"),
    )
    swarm, check_in_s = world.swarm, site.schedule.check_in_s
    random_faults = RandomFaults(world, setup.most_noise_m, rng, story)
    faults = rng.randint(3, 25)
    for _ in range(faults):
        swarm.at(rng.uniform(0, _FAULT_PHASE) * check_in_s, random_faults.inject_fault)
    for _ in range(kind_rng.randint(0, _NETWORK_FAULTS) if site.networks else 0):
        swarm.at(
            kind_rng.uniform(0, _FAULT_PHASE) * check_in_s,
            _inject_network_fault,
            node_kind,
            world,
            kind_rng,
            story,
        )
    failure, found = "", node_kind.begin(world, kind_rng, _FAULT_PHASE * check_in_s)
    for look in range(_LOOK_EVERY, _FAULT_PHASE + 1, _LOOK_EVERY):
        swarm.run_until(look * check_in_s)
        failure = failure or concealed(world)
    healer, healed = Healer(world, rng), True
    story.append(f"{swarm.now:9.1f} s  HEALED{', and the gateway is told' * healer.tells}")
    healer.heal_motes()
    # Every passing fault is over by then, so the gateway is running.
    swarm.run_until((_FAULT_PHASE + LONGEST_FAULT + 1) * check_in_s)
    healer.undo_steering()
    swarm.run_until(
        (_FAULT_PHASE + max(LONGEST_FAULT, setup.conditions.straggle) + _SETTLING_PHASE)
        * check_in_s
    )
    for _ in range(_MOST_SPELLS):
        covered_s = swarm.truth.score.covered_s
        swarm.run_until(swarm.now + _STEADY_SPELL * check_in_s)
        wanted_s = covered_s + 0.999 * _STEADY_SPELL * check_in_s
        if not (unhealed := healer.unhealed(wanted_s)):
            break
    score = swarm.truth.score
    offences = [each for network in swarm.network_of.values() for each in network.offences()]
    failures = *map(str, score.breaches), *offences, *found, failure, unhealed
    return Outcome(seed, next(filter(None, failures), ""), score.level_changes, faults)


def _inject_network_fault(kind: NodeKind, world: World, rng: Random, story: list[str]) -> None:
    if text := kind.inject_fault(world, rng):
        story.append(f"{world.swarm.now:9.1f} s  FAULT: {text}")
