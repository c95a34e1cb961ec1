"""One run of the soak: a spell of faults, their healing, and a verdict."""

from functools import partial
from random import Random
from typing import NamedTuple

from gateway.schedule.registry import make_scheduler
from sim_nodes.soak.candour import concealed
from sim_nodes.soak.draw import draw
from sim_nodes.soak.kinds import Kind
from sim_nodes.soak.lorawan import Lorawan
from sim_nodes.soak.random_scheduler import RandomScheduler
from sim_nodes.soak.recovery import Healer
from sim_nodes.soak.signed import Signing
from sim_nodes.soak.stock import Stock
from sim_nodes.soak.strikes import LONGEST, Striker
from sim_nodes.virtual.world import World

_FAULTY = 80  # check-ins with faults
_SETTLING = 5  # then without, once the last straggler has arrived
_STEADY = 15  # then, sooner or later, so many with all well
_PATIENCE = 60  # such spells
_LOOK_EVERY = 4  # check-ins between two looks at what the gateway says
_REAL_PLANS = 60  # one run in so many has the real scheduler
_NETWORK_FAULTS = 8  # at most, beside the others

KINDS: dict[str, Kind] = {
    "wire": Kind(),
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
    nodes, its_rng, healed = KINDS[kind], Random(f"{kind} {seed}"), False
    setup = nodes.dress(draw(rng, Random(f"needs {seed}")), its_rng)
    random_plans = partial(RandomScheduler, rests=lambda: healed and nodes.must_rest)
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
    striker = Striker(world, setup.most_noise_m, rng, story)
    faults = rng.randint(3, 25)
    for _ in range(faults):
        swarm.at(rng.uniform(0, _FAULTY) * check_in_s, striker.strike)
    for _ in range(its_rng.randint(0, _NETWORK_FAULTS) if site.networks else 0):
        swarm.at(its_rng.uniform(0, _FAULTY) * check_in_s, _strike, nodes, world, its_rng, story)
    failure, found = "", nodes.begin(world, its_rng, _FAULTY * check_in_s)
    for look in range(_LOOK_EVERY, _FAULTY + 1, _LOOK_EVERY):
        swarm.run_until(look * check_in_s)
        failure = failure or concealed(world)
    healer, healed = Healer(world, rng), True
    story.append(f"{swarm.now:9.1f} s  HEALED{', and the gateway is told' * healer.tells}")
    healer.heal_motes()
    swarm.run_until((_FAULTY + LONGEST + 1) * check_in_s)  # by when the gateway is running
    healer.undo_steering()
    swarm.run_until((_FAULTY + max(LONGEST, setup.conditions.straggle) + _SETTLING) * check_in_s)
    for _ in range(_PATIENCE):
        covered_s = swarm.truth.score.covered_s
        swarm.run_until(swarm.now + _STEADY * check_in_s)
        wanted_s = covered_s + 0.999 * _STEADY * check_in_s
        if not (unhealed := healer.unhealed(wanted_s)):
            break
    score = swarm.truth.score
    offences = [each for network in swarm.carriers.values() for each in network.offences()]
    failures = *map(str, score.breaches), *offences, *found, failure, unhealed
    return Outcome(seed, next(filter(None, failures), ""), score.level_changes, faults)


def _strike(kind: Kind, world: World, rng: Random, story: list[str]) -> None:
    if text := kind.strike(world, rng):
        story.append(f"{world.swarm.now:9.1f} s  FAULT: {text}")
