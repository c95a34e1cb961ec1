"""Healing every fault, and what must then come right."""

import dataclasses
import math
from contextlib import suppress
from random import Random

from gateway.model.errors import InputError
from gateway.model.troubles import TroubleKind
from sim_nodes.conditions import Conditions
from sim_nodes.mote.mote import Mote
from sim_nodes.soak.random_setup import SLOPING
from sim_nodes.virtual.world import World

# A healed mote draws as it always did, and is topped up whenever it is down to this charge. One
# that hardly drew, or was always filled to the same mark, would seem to have a stuck gauge.
_TOPPED_UP_AT_PCT, _FULL_PCT = 75, (88, 100)
_BELIEVED_CHECK_INS = 5  # a top-up that is spent sooner looks like a false reading
_HANDOVER_CHECK_INS = 5  # a battery that is spent sooner leaves no time to hand over
_PLAIN_CHANGE_PCT = 5  # from the last reading: less would not show that the gauge moves again


class Healer:
    """If it `tells`, the gateway is told of each new battery. Else it must see that for itself."""

    def __init__(self, world: World, rng: Random) -> None:
        self._world, self._swarm, self._rng = world, world.swarm, rng
        conditions, curves = (
            world.swarm.conditions,
            [h.battery for h in world.site.hardware.values()],
        )
        sloping = all(curve and curve.name in SLOPING for curve in curves)
        on_voltages = conditions.reports == "mv"
        # The gateway learns an ADC's error, so a mended one misleads it until it is told.
        self._must_be_told = on_voltages and bool(conditions.adc_error or not sloping)
        # A healed mote repeats one fix, so the last accuracy that it stated stands.
        self._states_error = conditions.gps_acc
        self._topped_up_at: dict[str, float] = {}
        # A first voltage that is above the listed charge's looks like an ADC that reads high.
        self._fuller_than_listed = self._unheard_and_listed_low() if on_voltages else set()
        # Few runs have voltages from which the gateway could find a new battery by itself, so in
        # those it is seldom told.
        self.tells = rng.random() < (0.2 if on_voltages else 0.5) or self._must_be_told

    def heal_motes(self) -> None:
        """A sound radio, and every mote sound, at home, and kept in charge."""
        swarm = self._swarm
        swarm.conditions = Conditions(loss=0, doubles=0)
        self._unlist_the_moved()
        for id, mote in swarm.motes.items():
            home, heard, pct = mote.node.position, swarm.heard.get(id), self._full_pct()
            assert home
            old_pcts = mote.faults.stuck_pct, heard.report.pct if heard else None
            while any(old is not None and abs(pct - old) < _PLAIN_CHANGE_PCT for old in old_pcts):
                pct -= 1
            swarm.inject.mend(id)
            if not mote.powered:
                swarm.inject.reboot(id)
            swarm.inject.move(id, home.x, home.y)
            if mote.hardware.is_directional:
                swarm.inject.turn(id, mote.node.heading or 0)
            swarm.inject.drain(id, pct)
        self._top_up()

    def undo_steering(self) -> None:
        """End the pause, the date and each hold. The gateway must be running."""
        self._world.resume()
        self._world.set_date(None)
        for id, mote in self._swarm.motes.items():
            with suppress(InputError):  # the gateway may have yet to hear of an unlisted node
                self._world.release(id)
            if self.tells or id in self._fuller_than_listed:
                self._tell_of_battery(mote)

    def unhealed(self, covered_s: float) -> str:
        """What is still wrong. The field should have been covered for `covered_s` in all by now."""
        swarm, controller = self._swarm, self._world.controller
        if swarm.truth.score.covered_s < covered_s:
            return "the field was never covered again after the faults had healed"
        assert controller
        snapshot = controller.snapshot(swarm.now)
        states = {view.id: view.state for view in snapshot.nodes}
        for node in swarm.motes:
            if states.get(node) != "live":
                return f"{node} was still {states.get(node, 'unknown')} after the faults had healed"
        if few := [t.id for t in snapshot.targets if t.covered_by < min(t.watchers, t.in_reach)]:
            return f"{few[0]} was still short of watchers after the faults had healed"
        # A device that went down unheard was counted as sensing, and only new duty clears that.
        stock = (id for each in self._world.site.devices for id in each.nodes)
        resting = {(id,) for id in stock if not swarm.motes[id].level}
        on_top_ups = self._covered_on_top_ups()
        for trouble in snapshot.troubles:
            is_miscounted = trouble.kind == "stuck_gauge" and trouble.nodes in resting
            is_over = trouble.kind == "coverage_over" and on_top_ups.issuperset(trouble.targets)
            if not (trouble.kind in self._lasting_troubles() or is_miscounted or is_over):
                return f"a trouble outlasted the faults: {trouble.kind}, {trouble.cause}"
        return ""

    def _lasting_troubles(self) -> set[TroubleKind]:
        """The troubles that may rightly stay."""
        kept: set[TroubleKind] = {"life_short", "few_watchers"}  # batteries are tiny, and nodes few
        if self._world.site.position_error_m or self._states_error:
            kept.add("doubtful")  # a target may lie at the very edge of every node's reach
        if not self.tells:
            kept.add("resets")  # only a spell of sensing clears a node, and it may be given none
        return kept

    def _covered_on_top_ups(self) -> set[str]:
        """The targets of the motes that only the top-ups keep going."""
        spent = filter(_is_beyond_its_battery, self._swarm.motes.values())
        return {id for mote in spent for id in self._swarm.truth.names_seen(mote.id, mote.level)}

    def _unheard_and_listed_low(self) -> set[str]:
        controller, now = self._world.controller, self._swarm.now
        views = controller.snapshot(now).nodes if controller else ()
        heard = {view.id for view in views if view.heard_ago_s is not None}
        return {n.id for n in self._world.site.nodes if n.pct < _TOPPED_UP_AT_PCT} - heard

    def _unlist_the_moved(self) -> None:
        """A listed position is believed, so a mote that is about to go home must lose its own."""
        site, motes = self._world.site, self._swarm.motes
        nodes = tuple(
            n if n.position == motes[n.id].node.position else dataclasses.replace(n, position=None)
            for n in site.nodes
        )
        if nodes != site.nodes:
            self._world.reload(dataclasses.replace(site, nodes=nodes))

    def _top_up(self) -> None:
        swarm = self._swarm
        for id, mote in swarm.motes.items():
            if mote.pct < _TOPPED_UP_AT_PCT:
                swarm.inject.drain(id, self._full_pct())
                lasted_s = swarm.now - self._topped_up_at.get(id, -math.inf)
                self._topped_up_at[id] = swarm.now
                if self._must_be_told or lasted_s < _BELIEVED_CHECK_INS * mote.check_in_s:
                    self._tell_of_battery(mote)
        swarm.at(swarm.now + swarm.site.schedule.check_in_s, self._top_up)

    def _tell_of_battery(self, mote: Mote) -> None:
        with suppress(InputError):  # the gateway may be stopped, or not know the node
            self._world.new_battery(mote.id, mote.pct)

    def _full_pct(self) -> float:
        return self._rng.uniform(*_FULL_PCT)


def _is_beyond_its_battery(mote: Mote) -> bool:
    """Whether even a full battery would not outlast a handover, at the level that it is at."""
    draw_ma = mote.hardware.draw_ma[mote.level - 1] * mote.drain if mote.level else 0
    return draw_ma * _HANDOVER_CHECK_INS * mote.check_in_s > 3600 * mote.hardware.capacity_mah
