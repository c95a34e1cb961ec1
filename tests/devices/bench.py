"""The real reader, dialect and controller, with devices that a test speaks for."""

import json
from random import Random

from gateway.control.controller import Controller
from gateway.daemon.traffic.news import tell
from gateway.links.dialects import dialect_for
from gateway.links.dialects.dialect import Said
from gateway.readers.site import read_site
from gateway.schedule.interface import Budget
from gateway.schedule.registry import make_scheduler

CHECK_IN_S, DAY_S = 600, 86_400
SITE = """
targets = "targets.csv"
nodes = "nodes.csv"
[schedule]
check_in_s = 600
round_s = 1000000
[mqtt]
url = "mqtt://127.0.0.1"
[hardware.default]
range_m = [10, 20]
draw_ma = [0.01, 0.04]
capacity_mah = 2500
"""
NODES = "id,x,y,name\na,5,0,barn/north door\nb,-5,0,yard\n"
ZIGBEE = """
[[devices]]
preset = "zigbee2mqtt"
hw = "default"
level = "range"
values = ["off", "near", "far"]
"""
ESPHOME = """
[[devices]]
preset = "esphome"
hw = "default"
level = "number/gate"
values = [2, 4, 8]
"""
TASMOTA = """
[[devices]]
preset = "tasmota"
hw = "default"
level = "Dimmer"
values = [0, 50, 100]
"""
CUSTOM = """
[[devices]]
hw = "default"
own_word = true
topic = "field/{id}"
level = "radar.gate"
values = [0, 3, 6]
set = { topic = "field/{id}/set", payload = '{"gate": {value}}' }
"""
SOUND_OPTIONS = {"optimistic": False, "filtered_cache": ["range"]}


def site_of(folder, tables, nodes=NODES, targets="id,x,y\ngate,0,0\n"):
    (folder / "targets.csv").write_text(targets)
    (folder / "nodes.csv").write_text(nodes)
    (folder / "site.toml").write_text(SITE + tables)
    return read_site(folder / "site.toml").site


def bridge_info(names=("a", "b"), options=SOUND_OPTIONS, **advanced):
    devices = {f"0x{k}": {"friendly_name": name, **options} for k, name in enumerate(names)}
    return {"config": {"advanced": {"last_seen": "epoch"} | advanced, "devices": devices}}


def encoded(payload):
    return (payload if isinstance(payload, str) else json.dumps(payload)).encode()


class Ear:
    """A dialect alone."""

    def __init__(self, site):
        self.dialect, self.now = dialect_for(site.devices[0]), 0.0

    def read(self, topic, payload, *, retained=False, after_s=0):
        self.now += after_s
        return self.dialect.read(topic, encoded(payload), retained, self.now)

    def said(self, *message, **options):
        """What reaches the controller: None for nothing, and {} for a sign of life."""
        for news in self.read(*message, **options):
            if isinstance(news, Said):
                state = news.state._replace(may_have_changed=None)
                return {k: v for k, v in state._asdict().items() if v is not None}
        return None

    def asked(self, after_s=0):
        self.now += after_s
        return [(topic, payload.decode()) for topic, payload in self.dialect.due(self.now)]


class Bench:
    """`levels` are the truth. A set stays in `air` if its device is `deaf`, and else is obeyed.

    A subclass speaks for one preset. A `mute` device says nothing.
    """

    def __init__(self, site, **levels):
        self.site, self.settings, self.levels = site, site.devices[0], levels
        self.now, self.deaf, self.mute, self.air, self.sets = 0.0, set(), set(), [], []
        self.start(None)

    def start(self, saved):
        self.controller = Controller(self.site, Random(0), self.now, saved)
        self.dialect = dialect_for(self.settings)
        self.connected()

    def restart(self, *, clean):
        self.start(self.controller.saved(self.now, last=clean))

    def reload(self, site):
        """As in the daemon, a link is kept only if its table is unchanged."""
        before, self.site, self.settings = self.settings, site, site.devices[0]
        self.controller.reload(site, self.now)
        self.settle()
        if self.settings != before:
            self.dialect = dialect_for(self.settings)
            self.connected()

    def connected(self):
        pass

    def publish(self, topic, payload, retained=False):
        for news in self.dialect.read(topic, encoded(payload), retained, self.now):
            tell(self.controller, news, self.settings.route, self.now)
        self.settle()

    def settle(self):
        commands, _, _, job = self.controller.outbox.empty()
        if job:
            plan = make_scheduler(self.site.schedule, 0).plan(job.problem, Budget(iterations=2))
            self.controller.planned(job, plan, self.now)
            self.settle()
        for id, command, route in commands:
            if self.dialect.write(id, command, route.form, self.now):
                self.sets.append((id, command.level))
                self.air.append((id, command.level))
        while arriving := [each for each in self.air if each[0] not in self.deaf]:
            self.air.remove(arriving[0])
            self.arrive(*arriving[0])

    def arrive(self, id, level):
        self.levels[id] = level
        assert any(self.levels.values()), f"a set of {id} has uncovered the gate"
        if id not in self.mute:
            self.say(id)

    def run(self, check_ins):
        for _ in range(round(check_ins)):
            for id in self.levels.keys() - self.mute:
                self.say(id)
            self.now += CHECK_IN_S
            self.controller.tick(self.now)
            self.settle()
        return self

    def prefer(self, id):
        """Have the gateway hand over to this device, as the other is running out."""
        for each in self.levels:
            self.controller.steering.new_battery(each, 100 if each == id else 1, self.now)
        self.settle()

    def view(self, id):
        return next(view for view in self.controller.snapshot(self.now).nodes if view.id == id)

    def troubles(self):
        return {trouble.kind: trouble for trouble in self.controller.snapshot(self.now).troubles}


class ZigbeeBench(Bench):
    options, stamp = SOUND_OPTIONS, 0

    def connected(self):
        self.publish("zigbee2mqtt/bridge/info", bridge_info(options=self.options), retained=True)

    def say(self, id, **more):
        self.stamp += 1
        state = {"range": self.settings.values[self.levels[id]], "last_seen": self.stamp}
        self.publish(f"zigbee2mqtt/{id}", state | more)


class EsphomeBench(Bench):
    def say(self, id):
        self.publish(f"{id}/number/gate/state", f"{self.settings.values[self.levels[id]]:f}")


class TasmotaBench(Bench):
    def say(self, id):
        self.publish(f"tele/{id}/STATE", {"Dimmer": self.settings.values[self.levels[id]]})


BENCHES = {ZIGBEE: ZigbeeBench, ESPHOME: EsphomeBench, TASMOTA: TasmotaBench}


def on_duty(folder, table, more="", **site):
    """a covers the gate, and b is off."""
    bench = BENCHES[table](site_of(folder, table + more, **site), a=1, b=0)
    bench.controller.steering.new_battery("b", 1, 0)
    assert bench.run(4).levels == {"a": 1, "b": 0}
    assert bench.sets == []
    return bench
