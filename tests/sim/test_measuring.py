"""The benchmarks run and add up. What they measure is not judged here."""

import csv
import json
import math
import statistics

import numpy as np
import pytest

from gateway import make_site, save_site
from gateway.analysis import fields
from sim_nodes.bench import experiments, schedulers
from tests.support import program, run


def test_bench_races_schedulers_on_one_field():
    names = ("--scheduler", "ga-ts", "--scheduler", "ga-ts-without-tabu", "--scheduler", "greedy")
    done = run("motesim", "bench", "--field", "small", "--runs", 1, *names, "--json")
    ours, _, greedy = json.loads(done.stdout)["small"]
    assert 0.5 < greedy["share"] <= ours["share"] + 1e-3 <= 1.001
    assert ours["peak_mb"] > 0


@pytest.mark.slow
def test_bench_writes_each_run_and_they_add_up_to_its_summary(tmp_path):
    rng = np.random.default_rng(0)
    site = make_site(rng.uniform(0, 5, (3, 2)), [[0, 0]], range_m=[10], draw_ma=[1])
    site_file = save_site(site, tmp_path)
    (tmp_path / "mine.py").write_text(
        "def schedule(given):\n    yield given.seed / 2**31, [1, 0, 0]\n"
        "def bad(given):\n    return []\n"
    )
    words = ("motesim", "bench", site_file, "--runs", 2, "--seed", 5, "--scheduler", "mine.py")
    done = run(*words, "--scheduler", "mine.py:bad", "--csv", "runs.csv", "--json", cwd=tmp_path)
    ((summary, _),) = json.loads(done.stdout).values()
    rows = list(csv.DictReader((tmp_path / "runs.csv").read_text().splitlines()))
    assert [(row["seed"], row["scheduler"]) for row in rows[::2]] == [
        ("5", "mine.py"),
        ("6", "mine.py"),
    ]
    shares = [float(row["share"]) for row in rows[::2]]
    assert shares == pytest.approx([float(row["lifetime_h"]) / 3 for row in rows[::2]])
    assert summary["share"] == pytest.approx(statistics.mean(shares))
    assert summary["share_sd"] == pytest.approx(statistics.stdev(shares)) != 0
    assert [(row["share"], "gave no cover" in row["failure"]) for row in rows[1::2]] == [
        ("", True)
    ] * 2
    assert "would overwrite it" in run(*words, "--csv", "nodes.csv", cwd=tmp_path).stderr


@pytest.mark.parametrize(("hours", "share"), [(math.inf, 1), (0, 0)])
def test_a_life_without_end_or_of_no_length_has_a_share(hours, share):
    runs = [schedulers.Run(hours, hours, [], 0, 0, 0, 0)]
    (summary,) = schedulers.summarise(["greedy"], [runs, runs])
    (row,) = schedulers.rows_of("field", 0, ["greedy"], runs)
    assert (summary.share, summary.share_sd, row.share) == (share, 0, share)


def test_the_papers_experiments_give_a_verdict_on_each_claim_and_a_plot(tmp_path):
    points = [
        point
        for sweep, values in experiments.SWEEPS.items()
        for value in values[::4]
        for point in experiments.measure(sweep, value, 0, fields.SQUARE_LAW, 0.1)
    ]
    assert all(0 < point.lifetime_h <= point.bound_h for point in points)
    verdicts = {claim: holds for claim, holds, _ in experiments.claims(points)}
    assert (len(verdicts), verdicts["several levels outlast one"]) == (8, True)
    experiments.plot(points, tmp_path / "paper.svg")
    assert "Lifetime by range" in (tmp_path / "paper.svg").read_text()


def test_load_measures_the_daemon_beside_the_bare_responder():
    program("mosquitto", "mosquitto")
    figures = json.loads(run("motesim", "load", "--only", "memory", "--json").stdout)["figures"]
    assert [figure["daemon"] > 0 < figure["bare"] for figure in figures] == [True, True]


@pytest.mark.slow
def test_the_quick_paper_writes_its_files(tmp_path):
    assert run("motesim", "paper", tmp_path, "--quick").returncode == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["paper.csv", "paper.png"]
