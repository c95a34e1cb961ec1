"""`export` and `curve`, as an operator runs them."""

import csv
import json
import shutil
import time
import tomllib

import pytest
from click.testing import CliRunner

from gateway.cli import main
from gateway.model.battery import Curve, named_curve
from gateway.readers.site import read_state_dir
from gateway.readers.site_file.schema import validate
from gateway.store.files import set_aside
from sim_nodes.conditions import Conditions
from tests.benchmarks.curves import misses, run_down
from tests.store.recording import MIDNIGHT, Recording
from tests.support import small_site

HOUR_S = 3600


def motegate(*words):
    return CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """From 22:00 UTC on 15 January 2027, for four hours. After three, c dies."""
    (path := tmp_path_factory.mktemp("site") / "site.toml").write_text("")
    state_dir, start = read_state_dir(path), MIDNIGHT - 2 * HOUR_S
    recording = Recording(small_site(), Conditions(), state_dir, clock_s=start, iterations=2)
    recording.run(3 * HOUR_S).swarm.inject.kill("c")
    recording.run(HOUR_S).close()
    return path


@pytest.fixture(autouse=True)
def calendar(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setenv("TZ", "UTC0")
        patch.setattr(time, "time", lambda: MIDNIGHT + 3 * HOUR_S)
        time.tzset()
        yield patch
    time.tzset()


def export(site, *words):
    done = motegate("export", site, *words)
    assert done.exit_code == 0, done.output
    return list(csv.DictReader(done.stdout.splitlines()))


@pytest.mark.parametrize(
    ("zone", "words", "hours"),
    [
        ("UTC0", (), (-2, 3)),
        ("UTC0", ("--since", "2027-01-16"), (0, 3)),
        ("UTC0", ("--until", "2027-01-15"), (-2, 0)),
        ("CET-1", ("--since", "2027-01-16"), (-1, 3)),
        ("CET-1", ("--since", "2027-01-16 01:30"), (0.5, 3)),
        ("CET-1", ("--since", "2027-01-16T01:30Z"), (1.5, 3)),
        ("UTC0", ("--since", "4h", "--until", "90m"), (-1, 1.5)),
        ("UTC0", ("--until", MIDNIGHT + HOUR_S), (-2, 1)),
    ],
)
def test_a_time_is_local_unless_it_says(site, calendar, zone, words, hours):
    calendar.setenv("TZ", zone)
    time.tzset()
    (row,) = export(site, "coverage", "--target", "gate", *words)
    assert tuple((float(row[key]) - MIDNIGHT) / HOUR_S for key in ("start", "end")) == hours


def test_a_state_that_was_set_aside_is_read_to_the_end_of_its_last_run(site, tmp_path):
    copy = shutil.copytree(site.parent, tmp_path / "copy") / site.name
    set_aside(read_state_dir(copy) / "state.db", "old")
    assert export(copy, "handovers", "--old", 1) == export(site, "handovers") != []
    until_the_stop = export(site, "coverage", "--until", MIDNIGHT + 2 * HOUR_S)
    assert export(copy, "coverage", "--old", 1) == until_the_stop
    assert "the latest is 1" in motegate("export", copy, "gaps", "--old", 2).stderr


def test_a_death_shows_in_each_table(site):
    (handover,) = export(site, "handovers", "--since", "2027-01-16", "--node", "c")
    assert (handover["node"], handover["targets"], handover["reason"]) == ("c", "gate", "silent")
    assert handover in export(site, "handovers", "--node", handover["takers"], "--node", "x")
    gaps = export(site, "gaps", "--target", "well", "--since", "2027-01-16", "--iso")
    assert [gap["state"] for gap in gaps] == ["doubtful", "uncovered", "unknown"]
    assert (gaps[2]["start"], gaps[2]["length_s"]) == ("2027-01-16T02:00:00+00:00", "3600.0")
    events = export(site, "events", "--node", "c", "--target", "gate", "--since", "3h")
    assert [event["kind"] for event in events] == ["handover"]
    for table in ("charge", "readings"):
        assert {row["node"] for row in export(site, table, "--node", "a", "--node", "c")} == set(
            "ac"
        )


@pytest.mark.parametrize("table", ["rounds", "events", "readings", "handovers", "gaps", "coverage"])
def test_json_has_the_columns_of_the_csv(site, table):
    rows = list(map(json.loads, motegate("export", site, table, "--json").stdout.splitlines()))
    assert [list(row) for row in rows] == [list(row) for row in export(site, table)] != []


@pytest.mark.parametrize(
    ("words", "status", "said"),
    [
        (("export", "gaps", "--since", "yesterday"), 2, "or a time ago such as 7d"),
        (("export", "gaps", "--since", "16/01/2027"), 2, "give 2031-04-30"),
        (("export", "gaps", "--until", "9999-12-31"), 2, "will not do"),
        (("export", "gaps", "--since", "1h", "--until", "2h"), 2, "must be earlier"),
        (("export", "gaps", "--node", "c"), 2, "names no node"),
        (("export", "gaps", "--target", "gaet"), 0, "none of these rows names gaet"),
        (("export", "gaps", "--since", "7d"), 0, "nothing from before 2027-01-15T22:00"),
        (("export", "gaps", "--until", "7d"), 0, "nothing from before 2027-01-15T22:00"),
        (("export", "gaps", "--since", "2031-04-30"), 0, "--since is still to come"),
        (("export", "gaps", "--old", "1"), 1, "has set none aside"),
        (("curve",), 1, "no readings of `mv`"),
    ],
)
def test_a_mistake_is_named(site, words, status, said):
    done = motegate(words[0], site, *words[1:])
    assert (done.exit_code, said in done.stderr) == (status, True)


def test_a_curve_from_the_state_or_its_csv_is_true_and_can_be_pasted(example):
    truth, conditions = named_curve("li-ion"), Conditions(drain=(0.5, 1.5), reports="mv")
    run_down(read_state_dir(example), truth, conditions, seed=0, nodes=2, life_days=5)
    (table := example.with_name("readings.csv")).write_text(
        motegate("export", example, "readings").stdout
    )
    line = motegate("curve", example).stdout
    assert line == motegate("curve", table).stdout
    site = tomllib.loads(example.read_text())
    site["hardware"]["default"] |= (pasted := tomllib.loads(line))
    assert validate(site, example)
    assert misses(Curve(pasted["battery"]), truth)[0] < 2
    table.write_text(table.read_text().replace(",default,", ",other,", 1))
    assert "choose one with --hw" in motegate("curve", table).stderr
    table.write_text("node,mv,used_mah\na,high,1\n")
    assert "line 2" in motegate("curve", table).stderr
