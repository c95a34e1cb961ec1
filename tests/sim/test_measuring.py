"""The benchmarks run and add up. What they measure is not judged here."""

import json

import pytest

from gateway.analysis import fields
from sim_nodes.bench import experiments
from tests.support import program, run


def test_bench_races_schedulers_on_one_field():
    names = ("--scheduler", "ga-ts", "--scheduler", "ga-ts-without-tabu", "--scheduler", "greedy")
    done = run("motesim", "bench", "--field", "small", "--runs", 1, *names, "--json")
    ours, _, greedy = json.loads(done.stdout)["small"]
    assert 0.5 < greedy["share"] <= ours["share"] + 1e-3 <= 1.001
    assert ours["peak_mb"] > 0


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
