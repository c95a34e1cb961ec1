"""No time is called covered that was not, whatever befalls the gateway, its disk or its clock."""

import shutil
import sqlite3
from contextlib import closing
from dataclasses import replace
from itertools import pairwise

import pytest

from gateway.model.history import Change, HistoryBatch
from gateway.store import reading_writer, run_writer
from gateway.store.history import beginning_of, read_table, runs_of
from gateway.store.selection import Selection
from gateway.store.store import Store
from sim_nodes.conditions import Conditions
from tests.benchmarks.history import true_gaps_called_covered
from tests.store.recording import MIDNIGHT, Recording
from tests.store.samples import READING, SAVED, site
from tests.support import small_site

HOUR_S, DAY_S = 3600, 86_400


def small(tmp_path, **options):
    return Recording(small_site(), Conditions(), tmp_path, iterations=2, **options)


def figures(tmp_path, target="gate", **options):
    (row,) = read_table(tmp_path, "coverage", Selection(targets={target}), **options)
    return row


@pytest.mark.parametrize("seed", range(3))
def test_every_true_gap_is_in_the_history(tmp_path, seed):
    missed_s, bare_s = true_gaps_called_covered(tmp_path, seed)
    assert (missed_s, bare_s > 100) == (0, True)


@pytest.mark.parametrize("killed", [False, True])
def test_time_for_which_the_gateway_was_down_is_unknown(tmp_path, killed):
    recording = small(tmp_path).run(HOUR_S)
    recording.swarm.run_until(HOUR_S + 500)
    recording.restart(2 * HOUR_S, killed=killed)
    recording.run(HOUR_S).close()
    down = next(row for row in read_table(tmp_path, "gaps") if "down" in row["cause"])
    assert (down["start"] - MIDNIGHT, down["state"]) == (HOUR_S + 500 * (not killed), "unknown")
    assert down["end"] - MIDNIGHT == 3 * HOUR_S + 500
    row = figures(tmp_path, now=MIDNIGHT + 10 * HOUR_S)
    assert row["covered_s"] + row["uncovered_s"] + row["unknown_s"] == pytest.approx(10 * HOUR_S)
    assert 1.8 * HOUR_S < row["covered_s"] < 2 * HOUR_S + 500


def covered_s_since(tmp_path, since_s, target="well"):
    (row,) = read_table(tmp_path, "coverage", Selection(MIDNIGHT + since_s, targets={target}))
    return row["covered_s"]


@pytest.mark.parametrize("killed", [False, True])
def test_a_death_just_before_the_gateway_stops_is_not_called_covered(tmp_path, killed):
    recording = small(tmp_path).run(HOUR_S)
    recording.swarm.inject.kill("c")
    recording.run(200).restart(100, killed=killed)
    recording.run(HOUR_S).close()
    assert covered_s_since(tmp_path, HOUR_S) == 0
    assert covered_s_since(tmp_path, HOUR_S - 600) > 530


def test_a_death_just_before_a_reload_of_the_targets_is_not_called_covered(tmp_path):
    recording = small(tmp_path).run(HOUR_S)
    recording.swarm.inject.kill("c")
    world = recording.run(200).world
    world.reload(replace(world.site, targets=world.site.targets[1:]))
    recording.run(HOUR_S).close()
    assert covered_s_since(tmp_path, HOUR_S) == 0
    assert covered_s_since(tmp_path, HOUR_S - 600) > 530


def test_a_selection_cuts_a_gap_at_its_edges(tmp_path):
    recording = small(tmp_path).run(HOUR_S)
    recording.swarm.inject.kill("c")
    recording.run(2 * HOUR_S).close()
    hour = Selection(MIDNIGHT + 1.5 * HOUR_S, MIDNIGHT + 2.5 * HOUR_S)
    (gap,) = read_table(tmp_path, "gaps", hour)
    assert list(gap.values()) == [
        "well",
        hour.since,
        hour.until,
        3600,
        "uncovered",
        "c fell silent",
    ]
    assert [row["covered_share"] for row in read_table(tmp_path, "coverage", hour)] == [1, 0]
    assert figures(tmp_path, "well")["longest_gap_s"] == pytest.approx(2 * HOUR_S + 30, abs=30)


def test_a_target_counts_only_while_it_is_in_the_site(tmp_path):
    recording = small(tmp_path).run(HOUR_S)
    world, targets = recording.world, recording.site.targets
    world.reload(replace(world.site, targets=targets[1:]))
    recording.run(HOUR_S).world.reload(replace(world.site, targets=targets))
    recording.run(HOUR_S).close()
    lengths = [
        r["covered_s"] + r["uncovered_s"] + r["unknown_s"] for r in read_table(tmp_path, "coverage")
    ]
    assert lengths == pytest.approx([2 * HOUR_S, 3 * HOUR_S])
    assert figures(tmp_path, "well")["covered_s"] > 2.9 * HOUR_S


def test_a_clock_that_is_set_late_dates_its_whole_run(tmp_path):
    recording = small(tmp_path, clock_s=0).run(HOUR_S)
    recording.clock_s = MIDNIGHT
    recording.run(HOUR_S).clock_s = 5  # and then it is lost again
    recording.run(HOUR_S).close()
    row = figures(tmp_path)
    assert (row["start"], row["end"]) == (MIDNIGHT, MIDNIGHT + 3 * HOUR_S)
    assert min(row["time"] for row in read_table(tmp_path, "readings")) >= MIDNIGHT
    rounds = read_table(tmp_path, "rounds", Selection(since=MIDNIGHT))
    assert [row["time"] < MIDNIGHT for row in rounds] == [True] * 6 + [False] * 6


@pytest.mark.parametrize(
    "clocks", [(0, MIDNIGHT), (MIDNIGHT, -HOUR_S), (MIDNIGHT, MIDNIGHT - DAY_S), (0, -HOUR_S)]
)
def test_runs_with_clocks_at_odds_keep_their_lengths_and_their_order(tmp_path, clocks):
    recording = small(tmp_path, clock_s=clocks[0]).run(HOUR_S)
    recording.restart(1, clock_s=clocks[1])
    recording.run(HOUR_S).close()
    row = figures(tmp_path)
    assert row["end"] - row["start"] == pytest.approx(2 * HOUR_S, abs=2)
    assert 1.8 * HOUR_S < row["covered_s"] < 2 * HOUR_S
    assert any(run.is_guess for run in runs_of(tmp_path, "gaps"))


class Scribe:
    """A store that is handed one batch after another."""

    def __init__(self, state_dir):
        self.store, self.now, self.states = Store(site(state_dir)), 0, {}
        self.suspended_s = 0

    def write(self, for_s, states=(), readings=(), lost_s=0):
        changes = [Change(self.now + lost_s, id, state) for id, state in dict(states).items()]
        self.states |= {change.target: change for change in changes}
        from_s, self.now = self.now + lost_s, self.now + for_s
        batch = HistoryBatch(from_s, self.now, dict(self.states), changes, (), readings)
        time = MIDNIGHT + self.now + self.suspended_s
        batch = replace(batch, time=time, suspended_s=self.suspended_s)
        self.store.follow(lambda: batch)
        self.store.record(SAVED, None, 0)
        return self.store._writing.result()


def test_time_whose_changes_were_lost_is_unknown(tmp_path):
    scribe = Scribe(tmp_path)
    scribe.write(100, {"gate": "covered"})
    scribe.write(100, lost_s=50)
    scribe.write(100)
    scribe.store.close()
    assert (figures(tmp_path)["covered_s"], figures(tmp_path)["unknown_s"]) == (200, 100)


def test_time_for_which_the_machine_was_suspended_is_unknown(tmp_path):
    scribe = Scribe(tmp_path)
    scribe.write(100, {"gate": "covered"})
    scribe.suspended_s = DAY_S
    scribe.write(100)
    scribe.write(100)
    scribe.store.close()
    (gap,) = read_table(tmp_path, "gaps")
    assert (gap["start"] - MIDNIGHT, gap["length_s"]) == (100, DAY_S + 100)
    assert figures(tmp_path)["covered_s"] == 200


def test_a_write_that_fails_only_delays_its_rows(tmp_path):
    scribe = Scribe(tmp_path)
    scribe.write(100, {"gate": "covered"})
    scribe.store._folder._database.execute("PRAGMA query_only = 1")
    assert not scribe.write(100, {"gate": "uncovered"}, [READING])
    assert scribe.write(100, {"gate": "covered"})
    scribe.store.close()
    assert (figures(tmp_path)["covered_s"], figures(tmp_path)["uncovered_s"]) == (200, 100)
    assert len(list(read_table(tmp_path, "readings"))) == 1


def test_an_old_copy_that_is_put_back_is_not_stretched_over_what_it_missed(tmp_path):
    scribe = Scribe(state := tmp_path / "state")
    scribe.write(100, {"gate": "covered"})
    with closing(sqlite3.connect(tmp_path / "copy")) as copy:
        scribe.store._folder._database.backup(copy)
    scribe.write(100, {"gate": "uncovered"})
    shutil.rmtree(state)
    state.mkdir()
    shutil.copy(tmp_path / "copy", state / "state.db")
    scribe.write(100, {"gate": "covered"})
    scribe.write(100)
    scribe.store.close()
    assert (figures(state)["covered_s"], figures(state)["unknown_s"]) == (200, 200)


def test_a_target_that_flaps_does_not_prune_away_a_steady_one(tmp_path, monkeypatch):
    monkeypatch.setattr(run_writer, "CHANGES_KEPT", 10)
    scribe = Scribe(tmp_path)
    scribe.write(100, {"gate": "covered", "shed": "uncovered"})
    for k in range(60):
        scribe.write(100, {"well": ("covered", "uncovered")[k % 2]})
    scribe.store.close()
    gate, shed, well = read_table(tmp_path, "coverage")
    assert (gate["covered_share"], shed["covered_share"]) == (1, 0)
    assert (gate["start"], gate["end"]) == (well["start"], MIDNIGHT + 6100)
    assert (well["gaps"], well["unknown_s"]) == (6, 0)
    assert beginning_of(tmp_path, "gaps") == well["start"] > MIDNIGHT


def test_readings_are_thinned_so_that_a_life_of_many_years_stays_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(reading_writer, "READINGS_KEPT", 400)
    scribe = Scribe(tmp_path)
    for day in range(0, 4000, 20):
        reading = READING._replace(at_s=scribe.now, used_mah=day)
        scribe.write(20 * DAY_S, readings=[reading._replace(node=id) for id in "abcd"])
    scribe.store.close()
    days = [row["used_mah"] for row in read_table(tmp_path, "readings", Selection(nodes={"a"}))]
    assert (len(days) <= 100, days[0], days[-1] == 3980) == (True, 0, True)
    assert max(b - a for a, b in pairwise(days)) <= 160


def test_a_reading_is_what_the_node_sent_and_its_use_goes_on_through_restarts(tmp_path):
    recording = small(tmp_path).run(HOUR_S)
    recording.swarm.inject.stick_gauge("c", 37)
    recording.restart(5 * HOUR_S)
    recording.run(HOUR_S).world.new_battery("c", 100)
    recording.run(HOUR_S).swarm.inject.kill("c")
    recording.run(HOUR_S).close()
    rows = list(read_table(tmp_path, "readings", Selection(nodes={"c"})))
    assert [row["silent"] for row in rows] == [0] * (len(rows) - 1) + [1]
    assert (rows[-1]["pct"], rows[-1]["mv"], rows[-1]["level"]) == (37, None, 2)
    assert rows[-1]["used_mah"] == pytest.approx(8 * 4, rel=0.03)
