"""Random fields, radios and faults against the real controller: safety first, then recovery."""

import dataclasses
from random import Random
from typing import NamedTuple

from gateway.analysis import fields
from gateway.model.route import Route
from gateway.model.settings import ScheduleSettings
from gateway.model.site import Site
from gateway.schedule.registry import make_scheduler
from sim_nodes.conditions import Conditions
from sim_nodes.fickle import Fickle
from sim_nodes.world import World, lasting

_FAULTY = 100  # check-ins with faults
_SETTLING = 45  # then without, for the last straggler to arrive
_STEADY = 15  # then, sooner or later, so many with all well
_PATIENCE = 60  # such spells
_REAL_PLANS = 20  # one run in so many has the real scheduler


class Outcome(NamedTuple):
    """`failure` is empty if the promise held and the field recovered."""

    seed: int
    failure: str
    level_changes: int
    faults: int


def soak(seed: int, log: list[str] | None = None) -> Outcome:
    """One run. `log` is given the story of it."""
    rng, story = Random(seed), [] if log is None else log
    site, conditions = _draw_site(rng), _draw_conditions(rng)
    route = Route("the radio", answer=rng.choice(("always", "changes")), unasked=rng.random() < 0.7)
    story += [f"{site.name}; {site.schedule}", str(conditions), str(route)]
    world = World(
        site,
        conditions,
        seed,
        roaming=[node.id for node in site.nodes],
        route=route,
        iterations=2,
        make_scheduler=Fickle if seed % _REAL_PLANS else make_scheduler,
        on_event=lambda event: story.append(f"{event.time:9.1f} s  {event.text}"),
    )
    swarm, check_in_s = world.swarm, site.schedule.check_in_s
    faults = rng.randint(3, 25)
    for _ in range(faults):
        swarm.at(rng.uniform(0, _FAULTY) * check_in_s, _strike, world, rng, story)
    swarm.run_until(_FAULTY * check_in_s)
    _heal(world, site)
    swarm.run_until((_FAULTY + _SETTLING) * check_in_s)
    for _ in range(_PATIENCE):
        covered_s = swarm.truth.score.covered_s
        swarm.run_until(swarm.now + _STEADY * check_in_s)
        if not (failure := _unhealed(world, covered_s)):
            break
    score = swarm.truth.score
    if score.breaches:
        failure = str(score.breaches[0])
    return Outcome(seed, failure, score.level_changes, faults)


def _draw_site(rng: Random) -> Site:
    targets = rng.randint(1, 5)
    hardware = dataclasses.replace(
        rng.choice((fields.SQUARE_LAW, fields.LINEAR_LAW)), sleep_ma=rng.choice((0, 0.02))
    )
    site = fields.clustered(
        targets * rng.randint(2, 4),
        targets,
        rng.getrandbits(32),
        side_m=rng.uniform(50, 250),
        hardware=hardware,
        least_pct=40,
    )
    check_in_s = rng.choice((0.5, 10, 60))
    schedule = ScheduleSettings(
        round_s=rng.uniform(5, 30) * check_in_s,
        budget_s=rng.uniform(0.1, 2) * check_in_s,
        check_in_s=check_in_s,
        sleep_check_in_s=rng.choice((1, 1, 3)) * check_in_s,
        silent_after=rng.choice((3, 6)),
        lease_s=rng.choice((0, 10, 60)) * check_in_s,
        reserve_pct=rng.choice((0, 2)),
    )
    return lasting(dataclasses.replace(site, schedule=schedule), rng.uniform(80, 400) * check_in_s)


def _draw_conditions(rng: Random) -> Conditions:
    return Conditions(
        loss=rng.choice((0, 0.05, 0.2, 0.4)),
        delay=rng.choice((0.01, 0.2, 1.5)),
        doubles=rng.choice((0, 0.05, 0.3)),
        straggle=rng.choice((3, 10, 40)),
        sleepy=rng.random() < 0.3,
        skew=rng.choice((0, 0.2)),
        drain=rng.choice(((1, 1), (0.7, 1.3))),
        noise=rng.choice((0, 1)),
    )


def _strike(world: World, rng: Random, story: list[str]) -> None:
    swarm = world.swarm
    motes = list(swarm.motes.values())
    mote = rng.choice([m for m in motes if m.level and rng.random() < 0.7] or motes)
    node, level = mote.id, rng.randint(0, mote.hardware.top_level)
    for_s = rng.choice((0.1, 2, 8, 30)) * swarm.site.schedule.check_in_s
    x, y, _ = rng.choice(motes).position or (0, 0, 0)
    faults = {
        f"{node} is killed": lambda: swarm.kill(node),
        f"{node} reboots at level {level}": lambda: swarm.reboot(node, level),
        f"{node} reboots asleep": lambda: swarm.reboot(node),
        f"{node} miscounts its reports": lambda: _miscount(world, node),
        f"{node} slips to level {level}": lambda: swarm.slip(node, level),
        f"{node} has a new charge": lambda: swarm.drain(node, rng.uniform(0, 100)),
        f"{node} moves": lambda: swarm.move(node, x, y),
        f"{node} is deaf for {for_s:g} s": lambda: swarm.deafen(node, for_s),
        f"the link is cut for {for_s:g} s": lambda: world.cut_link(for_s),
        f"the gateway stops for {for_s:g} s": lambda: world.stop_gateway(for_s),
        f"the gateway is wiped for {for_s:g} s": lambda: world.stop_gateway(for_s, wipe=True),
    }
    name = rng.choice(list(faults))
    story.append(f"{swarm.now:9.1f} s  FAULT: {name}")
    faults[name]()


def _miscount(world: World, node: str) -> None:
    """A bad counter: the node goes on as it was, but its `n` leaps back."""
    rules = world.swarm.motes[node].rules
    rules.n = (rules.n - 1_000_000) % 2**32


def _heal(world: World, site: Site) -> None:
    """A sound radio, and every mote alive, at home, and with more charge than it can spend."""
    swarm = world.swarm
    swarm.conditions = Conditions(loss=0, doubles=0)
    for node in site.nodes:
        mote = swarm.motes[node.id]
        assert node.position
        if not mote.powered:
            swarm.reboot(node.id)
        swarm.move(node.id, node.position.x, node.position.y)
        swarm.drain(node.id, 100)
        mote.drain = 0.001


def _unhealed(world: World, covered_s: float) -> str:
    """What was still wrong in the last spell, which began with this score."""
    swarm = world.swarm
    if swarm.truth.score.covered_s - covered_s < 0.999 * _STEADY * swarm.site.schedule.check_in_s:
        return "the field was never covered again after the faults had healed"
    assert world.controller
    states = {view.id: view.state for view in world.controller.snapshot(swarm.now).nodes}
    for node in swarm.motes:
        if states.get(node) != "live":
            return f"{node} was still {states.get(node, 'unknown')} after the faults had healed"
    return ""
