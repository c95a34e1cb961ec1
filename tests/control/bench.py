"""A controller with nodes that a test speaks for, one message at a time."""

from itertools import count
from random import Random

from firmware_proto import NodeRules
from gateway.control.controller import Controller
from gateway.model.route import Route
from gateway.schedule.interface import Budget
from gateway.schedule.registry import make_scheduler
from tests.support import small_site


class Bench:
    def __init__(self, site=None, route=None, **options):
        self.site, self.now = site or small_site(), 0.0
        self.route = route or Route("link")
        self.controller = Controller(self.site, Random(0), 0, **options)
        self.scheduler = make_scheduler(self.site.schedule, 0)
        boots = count(100)
        self.nodes = {
            node.id: NodeRules(node.id, 2, lambda: next(boots)) for node in self.site.nodes
        }
        self.says = {id: {} for id in self.nodes}
        self.deaf, self.mute, self.events, self.sent = set(), set(), [], []
        self.air = []

    def hear(self, report):
        fresh = self.controller.hear(str(report.id), report, self.route, self.now)
        self.settle()
        return fresh

    def report(self, id, **keys):
        report = self.nodes[id].report(self.now, **self.says[id] | keys)
        if id not in self.mute:
            self.hear(report)
        return report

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

    def view(self, id):
        return next(view for view in self.controller.snapshot(self.now).nodes if view.id == id)

    def told(self, kind):
        return [event for event in self.events if event.kind == kind]
