"""A simulated field whose gateway keeps its history, as the daemon does, on a calendar of ours."""

from dataclasses import replace

from gateway.store.store import Store
from sim_nodes.virtual.world import World

MIDNIGHT = 1_800_057_600  # 16 January 2027, in UTC


class Recording:
    """`clock_s` is what the calendar says at the swarm's time 0. Change it to step the clock."""

    def __init__(self, site, conditions, state_dir, seed=0, clock_s=MIDNIGHT, **options):
        self.site, self.clock_s = replace(site, state_dir=state_dir), clock_s
        self.store = Store(self.site)
        self.world = World(self.site, conditions, seed, on_event=self._note, **options)
        self.swarm = self.world.swarm
        self.store.follow(self._take)

    def run(self, for_s, batch_s=600, *, snapshots=True):
        end_s = self.swarm.now + for_s
        while self.swarm.now < end_s:
            self.swarm.run_until(min(self.swarm.now + batch_s, end_s))
            self.save(snapshots)
        return self

    def save(self, with_snapshot):
        now, controller = self.swarm.now, self.world.controller
        time = now + self.clock_s
        snapshot = replace(controller.snapshot(now), time=time) if with_snapshot else None
        self.store.record(controller.saved(now), snapshot, now)
        self.store._writing.result()

    def close(self):
        self.store.close(self.world.controller.saved(self.swarm.now))

    def restart(self, down_s, *, killed=False, clock_s=None):
        self.store.close() if killed else self.close()
        self.world.stop_gateway(down_s)
        self.clock_s = self.clock_s if clock_s is None else clock_s
        self.store = Store(self.site)
        self.store.follow(self._take)
        self.swarm.run_until(self.swarm.now + down_s + 1e-6)

    def _take(self):
        stretch = self.world.controller.take_history(self.swarm.now)
        return replace(stretch, time=self.swarm.now + self.clock_s)

    def _note(self, event):
        self.store.note(replace(event, time=event.time + self.clock_s))
