"""A controller with nodes that a test speaks for, one message at a time."""

import dataclasses
from itertools import count
from random import Random

from firmware_proto import NodeRules, encode
from firmware_proto.codec import decode_with_ignored
from gateway.control.controller import Controller
from gateway.model.route import Route, Signed
from gateway.schedule.interface import Budget
from gateway.schedule.registry import make_scheduler
from tests.support import small_site


class Bench:
    def __init__(self, site=None, route=None, **options):
        self.site, self.now = site or small_site(), 0.0
        self.route = route or Route("link")
        self.controller = Controller(self.site, Random(0), 0, **options)
        self.scheduler = make_scheduler(self.site.schedule, 0)
        self.boots, self.nodes, self.says = count(100), {}, {}
        self.fixes = {}  # for some nodes, a function that gives each report's position
        for node in self.site.nodes:
            self.add(node.id)
        self.deaf, self.mute, self.events, self.sent = set(), set(), [], []
        self.air = []

    def add(self, id, **says):
        """A mote, which says this in every report."""
        self.says[id] = says
        return self.reset(id)

    def reset(self, id):
        signs = isinstance(self.route.terms, Signed)
        self.nodes[id] = NodeRules(id, 2, lambda: next(self.boots), signs=signs)
        return self.nodes[id]

    def hear(self, report):
        report, _, ignored = decode_with_ignored(encode(report))
        fresh = self.controller.hear(str(report.id), report, self.route, self.now, ignored)
        self.settle()
        return fresh

    def report(self, id, **keys):
        fix = self.fixes[id]() if id in self.fixes else {}
        report = self.nodes[id].report(self.now, **self.says[id] | fix | keys)
        if id not in self.mute:
            self.hear(report)
        return report

    def reload(self, **changes):
        self.site = dataclasses.replace(self.site, **changes)
        self.controller.reload(self.site, self.now)
        self.settle()

    def restart(self, **changes):
        self.site, saved = (
            dataclasses.replace(self.site, **changes),
            self.controller.saved(self.now),
        )
        self.controller = Controller(self.site, Random(1), self.now, saved)

    def make_strays_common(self):
        """Have a sleeper give a far fix, and come back."""
        id = min(self.run(4).nodes.keys() - self.levels.keys())
        self.report(id, x=900)
        self.run(1)

    def settle(self):
        while True:
            commands, events, _, job = self.controller.outbox.empty()
            self.air += commands
            self.events += events
            if job:
                plan = self.scheduler.plan(job.problem, Budget(iterations=5))
                self.controller.planned(job, plan, self.now)
            elif self.air:
                id, command, _ = self.air.pop(0)
                self.sent.append(command)
                hears = id in self.nodes and id not in self.deaf
                if hears and self.nodes[id].take(command, self.now):
                    self.report(id)
            else:
                return

    def run(self, check_ins):
        """Each node reports once a check-in."""
        for _ in range(check_ins):
            for id in self.nodes:
                self.report(id)
            for _ in range(2):
                self.now += self.site.schedule.check_in_s / 2
                self.controller.tick(self.now)
                self.settle()
        return self

    def steer(self, lever, *arguments, **options):
        getattr(self.controller.steering, lever)(*arguments, self.now, **options)
        self.settle()

    @property
    def levels(self):
        return {id: node.level for id, node in self.nodes.items() if node.level}

    def snapshot(self):
        return self.controller.snapshot(self.now)

    def view(self, id):
        return next(view for view in self.snapshot().nodes if view.id == id)

    def target(self, id):
        return next(view for view in self.snapshot().targets if view.id == id)

    def troubles(self):
        return {trouble.kind: trouble for trouble in self.snapshot().troubles}

    def told(self, kind):
        return [event for event in self.events if event.kind == kind]
