import dataclasses
import random
import re
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from gateway.analysis import fields
from gateway.model.settings import ScheduleSettings
from gateway.readers.site import read_site
from gateway.store import history_writer
from gateway.store.chart import charge_over_time
from gateway.store.history import read_table
from gateway.store.store import LONGEST_BATCH_S, Store, batch_s
from sim_nodes.conditions import Conditions
from sim_nodes.field.scaling import scaled
from sim_nodes.virtual.world import World
from tests.snapshots import node, snapshot
from tests.store.samples import SAVED, site
from tests.support import ROOT

WRITER = """
import asyncio, os, sys, time
from pathlib import Path
from gateway.model.saved import Saved, SavedNode
from gateway.store.store import Store
from tests.store.samples import site

async def write(store, writing):
    number = int(store.saved.nodes[0].mah) if store.saved.nodes else 0
    while number := number + 1:
        await store.commit(Saved(tuple(SavedNode(f"n{k}", number) for k in range(300))))
        os.write(1, b"%d\\n" % number)
        os.write(writing, b".")

for pause_s in sys.stdin:  # a child for each kill, so that the imports are paid for once
    begun, writing = os.pipe()
    if not (child := os.fork()):
        asyncio.run(write(Store(site(Path(sys.argv[1]))), writing))
    os.close(writing)
    os.read(begun, 1)
    time.sleep(float(pause_s))
    os.kill(child, 9)
    os.waitpid(child, 0)
    os.close(begun)
    os.write(1, b"killed\\n")
"""


def test_two_hundred_kills_during_writes_lose_nothing_that_was_acknowledged(tmp_path):
    rng, acknowledged, news = random.Random(0), 0, []
    command = [sys.executable, "-c", WRITER, tmp_path]
    with subprocess.Popen(
        command, cwd=ROOT, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as writer:
        for _ in range(200):
            print(rng.uniform(0, 0.02), file=writer.stdin, flush=True)
            acknowledged = max([acknowledged, *map(int, iter(writer.stdout.readline, "killed\n"))])
            with closing(Store(site(tmp_path), on_event=news.append)) as store:
                store.due(0)
                numbers = [node.mah for node in store.saved.nodes]
            assert (len(numbers), len(set(numbers))) == (300, 1)
            assert numbers[0] >= acknowledged
    assert (news, acknowledged >= 200) == ([], True)


def test_the_history_is_pruned(tmp_path, monkeypatch):
    monkeypatch.setitem(history_writer.ROWS_KEPT, "rounds", 5)
    with closing(Store(site(tmp_path))) as store:
        for number in range(20):
            store.record(SAVED, dataclasses.replace(snapshot(), rounds=number), 0)
    assert [row["round"] for row in read_table(tmp_path, "rounds")] == [15, 16, 17, 18, 19]


def test_a_chart_is_thinned_and_joined_up_where_the_clock_was_set(tmp_path):
    with closing(Store(site(tmp_path))) as store:
        for k in range(10):
            nodes, time = (node("n1", pct=90 - 2 * k),), 600 * k + 1_800_000_000 * (k >= 5)
            store.record(SAVED, snapshot(nodes=nodes, time=time), 0)
    points = charge_over_time(tmp_path, "n1", most=5)
    assert [point["pct"] for point in points] == [88, 84, 80, 76, 72]
    assert [point["time"] - 1_800_000_000 for point in points] == [600, 1800, 3000, 4200, 5400]


def test_a_table_for_nodes_on_the_mains_does_not_make_batches_come_sooner(example):
    """Its draws and capacity are only placeholders, by which it would be flat in an hour."""
    usual_s = batch_s(read_site(example).site)
    with example.open("a") as file:
        file.write('\n[hardware.plug]\nsupply = "mains"\nrange_m = [30]\n')
    with_mains = read_site(example).site
    assert batch_s(with_mains) == usual_s > 60
    only_mains = dataclasses.replace(with_mains, hardware={"plug": with_mains.hardware["plug"]})
    assert batch_s(only_mains) == LONGEST_BATCH_S


def test_after_damage_in_a_run_the_new_history_has_every_nodes_charge(tmp_path):
    with closing(Store(site(tmp_path))) as store:
        store.record(SAVED, snapshot(), 0)
        store._writing.result()
        with closing(sqlite3.connect(tmp_path / "state.db")) as database:
            database.execute("DROP TABLE nodes")
        for _ in range(2):
            store.record(SAVED, snapshot(), 0)
    assert (tmp_path / "state.db.damaged-1").exists()
    assert {row["node"] for row in read_table(tmp_path, "charge")} == {"n1", "n2"}


def written_bytes():
    return int(re.search(r"wchar: (\d+)", Path("/proc/self/io").read_text())[1])


@pytest.mark.slow
def test_a_day_of_a_hundred_nodes_writes_under_20_mb(tmp_path):
    field = dataclasses.replace(
        scaled(fields.wide(100), 2500), schedule=ScheduleSettings(), state_dir=tmp_path
    )
    store, log, before = Store(field), [], written_bytes()
    world = World(
        field, Conditions(), 0, iterations=3, on_event=lambda e: (store.note(e), log.append(e.text))
    )
    store.follow(lambda: world.controller.take_history(world.swarm.now))
    for now in range(0, 86400, 10):
        world.swarm.run_until(now)
        if store.due(now):
            store.record(world.controller.saved(now), world.controller.snapshot(now), now)
            store._writing.result()
    store.close()
    written = written_bytes() - before + sum(40 + len(line) for line in log)
    print(f"{written / 1e6:.1f} MB and {len(log)} lines of log")
    assert len(list(read_table(tmp_path, "rounds"))) >= 144
    assert len(list(read_table(tmp_path, "readings"))) >= 400
    assert (written < 20e6, len(log) < 100) == (True, True)
