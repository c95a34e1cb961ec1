"""The real controller and a swarm, in virtual time. A seed replays all of it."""

import dataclasses
import math
from collections.abc import Callable, Collection

from firmware_proto.messages import Report
from gateway.cli.output import warn
from gateway.control.controller import Controller
from gateway.control.outbox import Job
from gateway.control.steering import Steering
from gateway.daemon.news import tell
from gateway.links.dialects.dialect import News
from gateway.model.errors import InputError, Remark
from gateway.model.events import Event
from gateway.model.networks import MAX_DOWNLINKS
from gateway.model.plan import Plan
from gateway.model.problem import Problem
from gateway.model.route import Route, Signed, Stock
from gateway.model.saved import Saved
from gateway.model.settings import ScheduleSettings
from gateway.model.site import Site
from gateway.schedule.bounds.proofs import bound_h
from gateway.schedule.interface import Budget, Scheduler
from gateway.schedule.needs.implied import Implied
from gateway.schedule.registry import make_scheduler
from sim_nodes.conditions import Conditions, has_bad_fixes
from sim_nodes.field.swarm import Swarm
from sim_nodes.networks.lorawan import LorawanServer
from sim_nodes.networks.virtual import VirtualLink

ITERATIONS = 60  # of a search: virtual time has no seconds to give it
SUNNY_LIVES = 10  # times the bound, after which a field that the sun keeps alive is stopped
_HOPELESS = 200  # check-ins of one gap, after which a life is taken to be over


class World:
    """`roaming` motes are left without a position in the gateway's site, so that they can move.

    With bad fixes all are, or the gateway would never see them. `unlisted` motes are left out of it
    altogether. `site` is the gateway's. An operator's action raises InputError if it is refused.
    `until_s` is the time of the date.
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
        return is_over(self.swarm, _HOPELESS)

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
        """Unless it is `clean`, it has no time to save what it knows to be its last."""
        if self.controller:
            self._saved = Saved() if wipe else self.controller.saved(self.swarm.now, last=clean)
            self.controller = None
            self._connect()
            for link in self._links.values() if wipe else ():
                self.swarm.at(self.swarm.now, link.network.excuse)
            kept = {node.id for node in self._saved.nodes}
            for node, network in self.swarm.carriers.items():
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
        """Carry out what the controller asks. Call it after steering."""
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


def is_over(swarm: Swarm, patience: float) -> bool:
    """Whether a most vital target is bare for good: no mote can cover it, or none has so long."""
    truth = swarm.truth
    if not truth.wanted:
        return True
    if (gap_s := truth.vital_gap_s) is None:
        return False
    return gap_s > patience * swarm.site.slowest.check_in_s or not swarm.can_cover()


def true_bound_h(swarm: Swarm) -> float:
    """No gateway could keep these motes' targets covered for longer, from now, with no sun."""
    site = swarm.site
    whole = dataclasses.replace(site, schedule=dataclasses.replace(site.schedule, reserve_pct=0))
    problem = Problem.of(whole)
    charge_mah = problem.charge_mah.copy()
    for k, node in enumerate(problem.nodes):
        if mote := swarm.motes.get(node):
            mote.spend(swarm.now)
            charge_mah[k] = mote.battery.mah / mote.drain
    return bound_h(Implied().without(dataclasses.replace(problem, charge_mah=charge_mah)))


def scaled(site: Site, factor: float) -> Site:
    """The site with every battery's capacity multiplied."""
    hardware = {
        name: dataclasses.replace(table, capacity_mah=table.capacity_mah * factor)
        for name, table in site.hardware.items()
    }
    return dataclasses.replace(site, hardware=hardware)


def lasting(site: Site, life_s: float) -> Site:
    """The site with its batteries scaled so that the bound on its life is this long."""
    hours = bound_h(Implied().without(Problem.of(site)))
    return scaled(site, life_s / 3600 / hours) if hours else site


def paced(site: Site, check_in_s: float) -> Site:
    """The site with its timers scaled to this check-in. Reports keep their share of the draw."""
    old = site.schedule
    factor = check_in_s / old.check_in_s
    round_s = min(factor * old.round_s, 50 * check_in_s)
    schedule = dataclasses.replace(
        old,
        check_in_s=check_in_s,
        sleep_check_in_s=max(factor * old.sleep_check_in_s, check_in_s),
        lease_s=factor * old.lease_s,
        round_s=round_s,
        budget_s=min(old.budget_s, round_s / 5),
    )
    hardware = {
        name: dataclasses.replace(
            table,
            report_mas=table.report_mas * factor,
            check_in_s=table.check_in_s and table.check_in_s * factor,
            sleep_check_in_s=table.sleep_check_in_s and table.sleep_check_in_s * factor,
        )
        for name, table in site.hardware.items()
    }
    lorawan = tuple(
        dataclasses.replace(
            each,
            longest_check_in_s=each.longest_check_in_s * factor,
            downlinks_a_day=min(max(round(each.downlinks_a_day / factor), 4), MAX_DOWNLINKS),
        )
        for each in site.lorawan
    )
    devices = tuple(
        dataclasses.replace(
            each,
            terms=Stock(each.terms.late_s * factor, each.terms.in_order),
            settle_s=each.settle_s * factor,
            devices=tuple(d._replace(check_in_s=d.check_in_s * factor) for d in each.devices),
        )
        for each in site.devices
    )
    return dataclasses.replace(
        site, schedule=schedule, hardware=hardware, lorawan=lorawan, devices=devices
    )
