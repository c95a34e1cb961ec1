"""The soak's random faults and operator's actions. All are within what the gateway promises."""

import dataclasses
import math
from collections.abc import Callable, Sequence
from random import Random

from gateway.model.errors import InputError
from gateway.model.geometry import Position
from gateway.model.site import DEFAULT_HW, Node
from sim_nodes.mote.mote import Mote
from sim_nodes.soak.random_setup import FAR_SIGMAS
from sim_nodes.virtual.world import World

LONGEST_FAULT = 30  # check-ins for which a passing fault may last
_RUNS_WITH_TWINS = 0.15  # the share of runs that begin with second boards

# What happens, in words, and the call that does it.
_Fault = tuple[str, Callable[[], object]]


class RandomFaults:
    """Each run has only some kinds of fault, so that those meet each other often."""

    def __init__(self, world: World, most_noise_m: float, rng: Random, story: list[str]) -> None:
        self._world, self._swarm, self._rng, self._story = world, world.swarm, rng, story
        self._most_noise_m = most_noise_m
        # A stock device reports neither its hardware nor a boot, by which to tell two boards apart.
        self._stock = {id for each in world.site.devices for id in each.nodes}
        self._places_been = {id: [_place(mote)] for id, mote in self._swarm.motes.items()}
        # A listed position is believed, so an id with boards in two places cannot have one.
        self._apart = set(self._swarm.twins)
        self._relist([self._without_position(node, self._apart) for node in world.site.nodes])
        self._held: list[str] = []
        self._kinds: dict[str, bool] = {}
        self._share = rng.choice((0.2, 0.4, 1))
        if rng.random() < _RUNS_WITH_TWINS:
            self._begin_with_twins()

    def inject_fault(self) -> None:
        rng, motes = self._rng, list(self._swarm.motes.values())
        mote = rng.choice([m for m in motes if m.level and rng.random() < 0.7] or motes)
        for_s = rng.choice((0.1, 2, 8, LONGEST_FAULT)) * self._swarm.site.schedule.check_in_s
        faults = {
            **self._of_the_radio(mote, for_s),
            **self._of_a_mote(mote, rng.choice((None, for_s))),
            **self._of_its_place(mote, rng.choice((None, for_s))),
            **self._of_the_operator(mote, rng.choice((None, for_s))),
        }
        for kind in faults:
            self._kinds.setdefault(kind, rng.random() < self._share)
        text, action = faults[rng.choice([k for k in faults if self._kinds[k]] or list(faults))]
        self._tell(f"FAULT: {text}")
        try:
            action()
        except InputError as refusal:
            self._tell(f"refused: {refusal}")

    def _of_the_radio(self, mote: Mote, for_s: float) -> dict[str, _Fault]:
        world, node, lasting = self._world, mote.id, _lasting(for_s)
        return {
            "deafen": (f"{node} is deaf{lasting}", lambda: self._swarm.inject.deafen(node, for_s)),
            "cut": (f"the link is cut{lasting}", lambda: world.cut_link(for_s)),
            "stop": (f"the gateway stops{lasting}", lambda: world.stop_gateway(for_s)),
            "wipe": (
                f"the gateway is wiped{lasting}",
                lambda: world.stop_gateway(for_s, wipe=True),
            ),
        }

    def _of_a_mote(self, mote: Mote, for_s: float | None) -> dict[str, _Fault]:
        swarm, rng, node, lasting = self._swarm, self._rng, mote.id, _lasting(for_s)
        level, pct = rng.randint(0, mote.hardware.top_level), rng.uniform(0, 100)
        most, stuck = rng.choice((0, level)), rng.choice((None, 100, 0, round(pct)))
        sun_ma, gain = rng.choice((0.3, 3, 30)), rng.uniform(-0.1, 0.1)
        faults: dict[str, _Fault] = {
            "kill": (f"{node} is killed", lambda: swarm.inject.kill(node)),
            "reboot": (
                f"{node} reboots at level {level}",
                lambda: swarm.inject.reboot(node, level),
            ),
            "reset": (f"{node} reboots asleep", lambda: swarm.inject.reboot(node)),
            "miscount": (f"{node} miscounts its reports", lambda: _miscount(mote)),
            "slip": (f"{node} slips to level {level}", lambda: swarm.inject.slip(node, level)),
            "drain": (f"{node} has a charge of {pct:.0f}%", lambda: swarm.inject.drain(node, pct)),
            "sun": (
                f"{node} has {sun_ma} mA of sun{lasting}",
                lambda: swarm.inject.sun(node, sun_ma, for_s),
            ),
            "gauge": (
                f"{node}'s gauge sticks at {'its charge' if stuck is None else stuck}{lasting}",
                lambda: swarm.inject.stick_gauge(node, stuck, for_s),
            ),
            "sensor": (
                f"{node}'s sensor fails above level {most}{lasting}",
                lambda: swarm.inject.fail_sensor(node, most, for_s),
            ),
            "brownout": (
                f"{node} browns out{lasting}",
                lambda: swarm.inject.brown_out(node, None, for_s),
            ),
        }
        if node in self._stock and mote.hardware.always_on:
            del faults["sensor"]  # it has no level by which to tell of that
        if swarm.conditions.adc_error:
            faults["adc"] = (
                f"{node}'s voltage reads {gain:+.1%}{lasting}",
                lambda: swarm.inject.adc_error(node, gain, for_s),
            )
        return faults

    def _of_its_place(self, mote: Mote, for_s: float | None) -> dict[str, _Fault]:
        swarm, rng, node, lasting = self._swarm, self._rng, mote.id, _lasting(for_s)
        far_m, noise_m = FAR_SIGMAS * self._most_noise_m, rng.random() * self._most_noise_m
        stray_m = far_m + rng.choice((20, 60))
        places = self._far_places(node)
        x, y = place = rng.choice(places or [_place(mote)])
        faults: dict[str, _Fault] = {
            "stray": (
                f"{node} has a fix {stray_m:g} m out",
                lambda: swarm.inject.stray_fix(node, stray_m),
            ),
            "twin": (
                f"a second {node} boots at {x:.0f}, {y:.0f}{lasting}",
                lambda: self._twin(mote, place, for_s),
            ),
        }
        if node in self._stock:
            del faults["twin"]
        if places:
            faults["move"] = (f"{node} moves to {x:.0f}, {y:.0f}", lambda: self._move(node, place))
        if mote.hardware.is_directional and not any(
            n.id == node and n.heading is not None for n in self._world.site.nodes
        ):
            heading = rng.uniform(0, 360)
            faults["turn"] = (
                f"{node} turns to {heading:.0f}",
                lambda: swarm.inject.turn(node, heading),
            )
        if noise_m:
            faults["noise"] = (
                f"{node} has {noise_m:.2f} m of noise{lasting}",
                lambda: swarm.inject.gps_noise(node, noise_m, for_s),
            )
        return faults

    def _of_the_operator(self, mote: Mote, for_s: float | None) -> dict[str, _Fault]:
        world, rng, node, ids = self._world, self._rng, mote.id, list(self._swarm.motes)
        level = rng.choice((0, rng.randint(1, mote.hardware.top_level)))
        listed = {each.id for each in world.site.nodes}
        unlisted = node if node not in listed else rng.choice(sorted({*ids} - listed) or ids)
        held = rng.choice(self._held or ids)
        return {
            "reload": ("the site is reloaded", world.reload),
            "positions": ("the node file's positions are changed", self._change_positions),
            "hw": ("the node file's hw is changed", self._change_hw),
            "targets": ("the targets are reordered", self._reorder_targets),
            "hold": (
                f"{node} is held at level {level}{_lasting(for_s)}",
                lambda: self._hold(node, level, for_s),
            ),
            "release": (f"{held} is released", lambda: world.release(held)),
            "pause": ("the scheduler is paused", world.pause),
            "resume": ("the scheduler is resumed", world.resume),
            "forget": (f"{unlisted} is forgotten", lambda: world.forget(unlisted)),
        }

    def _begin_with_twins(self) -> None:
        """While a node's noise is still being learnt, the fixes of two boards can pass for it."""
        rng, check_in_s = self._rng, self._swarm.site.schedule.check_in_s
        for node, mote in self._swarm.motes.items():
            if (
                (places := self._far_places(node))
                and rng.random() < 0.4
                and node not in self._stock
            ):
                x, y = place = rng.choice(places)
                for_s = rng.choice((None, rng.uniform(2, LONGEST_FAULT) * check_in_s))
                self._tell(f"FAULT: a second {node} boots at {x:.0f}, {y:.0f}{_lasting(for_s)}")
                self._twin(mote, place, for_s)

    def _far_places(self, node: str) -> list[tuple[float, float]]:
        """Where other motes stand, far from everywhere that this id has been.

        There are none for a node with a listed position, as that is believed.
        """
        if any(n.id == node and n.position for n in self._world.site.nodes):
            return []
        far_m = FAR_SIGMAS * self._most_noise_m
        return [
            place
            for place in map(_place, self._swarm.motes.values())
            if all(math.dist(place, old) >= far_m for old in self._places_been[node])
        ]

    def _hold(self, node: str, level: int, for_s: float | None) -> None:
        self._world.hold(node, level, for_s)
        self._held.append(node)

    def _move(self, node: str, place: tuple[float, float]) -> None:
        self._places_been[node].append(place)
        self._swarm.inject.move(node, *place)

    def _twin(self, mote: Mote, place: tuple[float, float], for_s: float | None) -> None:
        self._places_been[mote.id].append(place)
        if place != _place(mote):
            self._apart.add(mote.id)
        self._swarm.inject.share_id(mote.id, *place, for_s)

    def _change_positions(self) -> None:
        """Each is left out, or is the true one."""
        motes, nodes = self._swarm.motes, self._world.site.nodes
        left_out = self._apart | {node.id for node in nodes if self._rng.random() < 0.5}
        placed = (dataclasses.replace(n, position=motes[n.id].position) for n in nodes)
        self._relist([self._without_position(node, left_out) for node in placed])
        self._tell(f"with positions: {' '.join(n.id for n in nodes if n.id not in left_out)}")

    def _change_hw(self) -> None:
        """Each is left out, or is the true one."""
        motes, choice = self._swarm.motes, self._rng.choice
        self._relist(
            [
                dataclasses.replace(n, hw=choice((None, motes[n.id].node.hw or DEFAULT_HW)))
                if n.id not in self._stock
                else n
                for n in self._world.site.nodes
            ]
        )

    def _reorder_targets(self) -> None:
        site = self._world.site
        targets = tuple(self._rng.sample(site.targets, len(site.targets)))
        self._world.reload(dataclasses.replace(site, targets=targets))

    def _relist(self, nodes: Sequence[Node]) -> None:
        if (changed := tuple(nodes)) != self._world.site.nodes:
            self._world.reload(dataclasses.replace(self._world.site, nodes=changed))

    def _tell(self, text: str) -> None:
        self._story.append(f"{self._swarm.now:9.1f} s  {text}")

    @staticmethod
    def _without_position(node: Node, ids: set[str]) -> Node:
        return dataclasses.replace(node, position=None, heading=None) if node.id in ids else node


def _place(mote: Mote) -> tuple[float, float]:
    x, y, _ = mote.position or Position(0, 0)
    return x, y


def _lasting(for_s: float | None) -> str:
    return "" if for_s is None else f" for {for_s:g} s"


def _miscount(mote: Mote) -> None:
    """A bad counter: the node goes on as it was, but its `n` leaps back."""
    mote.rules.n = (mote.rules.n - 1_000_000) % 2**32
