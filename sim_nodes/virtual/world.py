"""The real controller and a swarm, in virtual time. A seed replays all of it."""

import dataclasses
import math
from collections.abc import Callable, Collection

from firmware_proto.messages import Report
from gateway.cli.output import warn
from gateway.control.controller import Controller
from gateway.control.outbox import Job
from gateway.control.steering import Steering
from gateway.daemon.traffic.news import tell
from gateway.links.dialects.dialect import News
from gateway.model.errors import InputError, Remark
from gateway.model.events import Event
from gateway.model.plan import Plan
from gateway.model.route import Route, Signed
from gateway.model.saved import Saved
from gateway.model.settings import ScheduleSettings
from gateway.model.site import Site
from gateway.schedule.interface import Budget, Scheduler
from gateway.schedule.registry import make_scheduler
from sim_nodes.conditions import Conditions, has_bad_fixes
from sim_nodes.field.life import is_over
from sim_nodes.field.swarm import Swarm
from sim_nodes.networks.lorawan import LorawanServer
from sim_nodes.networks.virtual import VirtualLink

# Of each search. A limit in seconds would make a seed's run depend on the machine.
ITERATIONS = 60
# A field that the sun keeps alive is stopped after so many times its bound with no sun.
SUNNY_LIVES = 10
# A gap of this length ends a life, even if some mote could still close it.
_HOPELESS_CHECK_INS = 200


class World:
    """`site` is the gateway's copy, which may say less than is true of the motes.

    `roaming` motes have no position in it, so that they can move. With bad fixes none has one, or
    the gateway would ignore the fixes. `unlisted` motes are left out of it altogether. `until_s` is
    when the site's date falls. An operator's action raises InputError if it is refused.
    """

    def __init__(
        self,
        site: Site,
        conditions: Conditions,
        seed: int,
        *,
        roaming: Collection[str] = (),
        unlisted: Collection[str] = (),
        route: Route | None = None,
        until_s: float | None = None,
        iterations: int = ITERATIONS,
        make_scheduler: Callable[[ScheduleSettings, int], Scheduler] = make_scheduler,
        on_event: Callable[[Event], object] = lambda event: None,
    ) -> None:
        self.swarm = Swarm(site, site.nodes, conditions, seed, self._hear)
        all_roam = has_bad_fixes(conditions)
        nodes = (
            dataclasses.replace(n, position=None) if all_roam or n.id in roaming else n
            for n in site.nodes
            if n.id not in unlisted
        )
        nodes = (
            dataclasses.replace(n, heading=None)
            if conditions.compass_noise_deg or n.id in roaming
            else n
            for n in nodes
        )
        self.site, self._until_s = dataclasses.replace(site, nodes=tuple(nodes)), until_s
        link = site.wire_links[0] if site.wire_links else None
        self._route = route or Route(
            "the radio",
            conditions.form,
            answer=link.answer if link else "always",
            unasked=link.unasked if link else True,
        )
        self._iterations, self._on_event = iterations, on_event
        self._make_scheduler = make_scheduler
        self._saved = Saved()
        self._cut_until = 0.0
        self.fallback_rounds = 0  # in which the default stood in for a researcher's scheduler
        self.controller: Controller | None = None
        self._links = {n.route.link: VirtualLink(n, self.swarm, self._tell) for n in site.networks}
        self.start_gateway()

    @property
    def is_over(self) -> bool:
        return is_over(self.swarm, _HOPELESS_CHECK_INS)

    def start_gateway(self) -> None:
        swarm = self.swarm
        self.controller = Controller(self.site, swarm.rng, swarm.now, self._saved)
        self._scheduler = self._make_scheduler(self.site.schedule, swarm.rng.getrandbits(32))
        self._alarm = math.inf
        swarm.truth.forgotten()
        self.set_date(self._until_s)
        for link in self._links.values():
            link.restart()
        self._connect()

    def set_date(self, until_s: float | None) -> None:
        self._until_s, now = until_s, self.swarm.now
        if self.controller:
            self.controller.set_date(None if until_s is None else until_s - now, now)
            self.settle()

    def stop_gateway(self, for_s: float, *, wipe: bool = False, clean: bool = False) -> None:
        """Start it again after `for_s`. With `wipe`, it loses its state.

        Unless the stop is `clean`, the state is as of a routine save, and not of a shutdown.
        """
        if self.controller:
            self._saved = Saved() if wipe else self.controller.saved(self.swarm.now, last=clean)
            self.controller = None
            self._connect()
            for link in self._links.values() if wipe else ():
                self.swarm.at(self.swarm.now, link.network.excuse)
            kept = {node.id for node in self._saved.nodes}
            for node, network in self.swarm.network_of.items():
                if node not in kept and isinstance(network, LorawanServer):
                    network.excuse_one(node)
            self.swarm.at(self.swarm.now + for_s, self.start_gateway)

    def cut_link(self, for_s: float) -> None:
        self._cut_until = self.swarm.now + for_s
        if self._links:
            self._connect()
            self.swarm.at(self._cut_until, self._connect)

    def reload(self, site: Site | None = None) -> None:
        """With this as the gateway's site, or unchanged. A stopped one reads it when it starts."""
        self.site = site or self.site
        if self.controller:
            self.controller.reload(self.site, self.swarm.now)
            self.settle()

    def hold(self, node: str, level: int, for_s: float | None = None) -> None:
        self._steering.hold(node, level, for_s, self.swarm.now)
        self.settle()

    def release(self, node: str) -> None:
        self._steering.release(node, self.swarm.now)
        self.settle()

    def new_battery(self, node: str, pct: float) -> None:
        self._steering.new_battery(node, pct, self.swarm.now)
        self.settle()

    def pause(self) -> None:
        self._steering.pause(self.swarm.now)
        self.settle()

    def resume(self) -> None:
        self._steering.resume(self.swarm.now)
        self.settle()

    def forget(self, node: str) -> None:
        self._steering.forget(node, self.swarm.now)
        self.swarm.truth.forgotten(node)
        self.settle()

    def run(self, until_s: float = math.inf, not_before_s: float = 0) -> None:
        """Run until then, or until the field's life is over and `not_before_s` has passed."""
        swarm, check_in_s = self.swarm, self.site.slowest.check_in_s
        while swarm.now < until_s:
            swarm.run_until(min(swarm.now + 10 * check_in_s, until_s))
            if swarm.now >= not_before_s and self.is_over:
                return

    def settle(self) -> None:
        """Carry out what is in the controller's outbox. Call it after every input to the
        controller.
        """
        if not (controller := self.controller):
            return
        swarm = self.swarm
        commands, events, _, job = controller.outbox.empty()
        has_date = self._until_s is not None and swarm.now < self._until_s
        swarm.truth.may_give_up(controller.given_up if has_date else {}, swarm.now)
        if swarm.now >= self._cut_until:
            for node, command, route in commands:
                if link := self._links.get(route.link):
                    link.command(node, command, route.form)
                else:
                    swarm.downlink(node, command)
        for event in events:
            self._on_event(dataclasses.replace(event, time=swarm.now))
        if job:
            plan = self._scheduler.plan(job.problem, Budget(iterations=self._iterations))
            if plan.fallback and not self.fallback_rounds:
                warn(plan.fallback)
            self.fallback_rounds += bool(plan.fallback)
            swarm.at(
                swarm.now + swarm.rng.random() * job.seconds, self._planned, controller, job, plan
            )
        if controller.deadline < self._alarm:
            self._alarm = controller.deadline
            swarm.at(self._alarm, self._tick, controller, self._alarm)

    def hear(self, node: str, report: Report, *, signed: bool) -> bool:
        """A report reaches the gateway, if that is listening. True if it was taken as fresh."""
        if not self.controller or self.swarm.now < self._cut_until:
            return False
        route = self._route._replace(terms=Signed(1)) if signed else self._route
        fresh = self.controller.hear(node, report, route, self.swarm.now)
        self.settle()
        return fresh

    @property
    def _steering(self) -> Steering:
        if not self.controller:
            raise InputError(Remark("", "", "the gateway is stopped"))
        return self.controller.steering

    def _hear(self, node: str, report: Report) -> bool:
        return self.hear(node, report, signed=self.swarm.motes[node].signs)

    def _connect(self) -> None:
        for link in self._links.values():
            link.set_up(self.controller is not None and self.swarm.now >= self._cut_until)

    def _tell(self, news: News, route: Route) -> bool:
        assert self.controller
        fresh = tell(self.controller, news, route, self.swarm.now)
        self.settle()
        return fresh

    def _tick(self, controller: Controller, alarm: float) -> None:
        if controller is self.controller and alarm == self._alarm:
            self._alarm = math.inf
            controller.tick(self.swarm.now)
            self.settle()

    def _planned(self, controller: Controller, job: Job, plan: Plan) -> None:
        if controller is self.controller:
            controller.planned(job, plan, self.swarm.now)
            self.settle()
