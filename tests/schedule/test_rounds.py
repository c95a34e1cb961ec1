"""From round to round, noise changes no level, and news does."""

import dataclasses
import math

import numpy as np
import pytest

from gateway import check_plan
from gateway.analysis import fields
from gateway.model.problem import HeldNode, Problem
from gateway.model.settings import ScheduleSettings
from gateway.schedule.interface import Budget
from gateway.schedule.methods.ga_ts import GaTs
from gateway.schedule.registry import make_scheduler
from gateway.schedule.replanning import Replanner
from gateway.schedule.tables import timetable


class Field:
    """It follows each plan for a hundredth of its first life, and reads its charges with noise."""

    def __init__(self, site, noise):
        self.rng, self.noise, self.searches, self.changes = np.random.default_rng(0), noise, 0, 0
        self.problem = Problem.of(site)
        self.full_mah, method = self.problem.charge_mah, GaTs(self.rng)
        self.method_search, method.search = method.search, self.search
        self.planner = Replanner(method, self.rng)
        self.first = self.plan = self.planner.plan(self.problem, Budget(iterations=8))

    def search(self, *arguments):
        self.searches += 1
        return self.method_search(*arguments)

    def round(self):
        problem, left_h = self.problem, self.first.lifetime_h / 100
        charge_mah, running = problem.charge_mah, problem.running
        for cover in self.plan.covers:
            self.changes += sum(running.get(id) != cover.levels.get(id) for id in problem.nodes)
            running, levels = cover.levels, [cover.levels.get(id, 0) for id in problem.nodes]
            hours, left_h = min(cover.hours, left_h), left_h - cover.hours
            charge_mah = (
                charge_mah - hours * problem.draw_ma[np.arange(len(levels)), levels]
            ).clip(1e-9)
            if left_h < 0:
                break
        at_h = problem.at_h + self.first.lifetime_h / 100
        self.problem = dataclasses.replace(
            problem, charge_mah=charge_mah, running=running, at_h=at_h
        )
        read_mah = charge_mah * self.rng.normal(1, self.noise, len(charge_mah))
        asked = dataclasses.replace(self.problem, charge_mah=read_mah)
        self.plan = self.planner.plan(asked, Budget(iterations=8))


@pytest.mark.parametrize("sleep_ma", [0, 0.05])
def test_noisy_charges_bring_few_searches_and_few_changes(sleep_ma):
    law = dataclasses.replace(fields.LINEAR_LAW, sleep_ma=sleep_ma)
    field = Field(fields.clustered(50, 8, 2, hardware=law, least_pct=40), noise=0.02)
    for _ in range(60):
        field.round()
    assert field.searches <= (12 if sleep_ma else 6)
    assert field.changes <= 1.5 * field.first.level_changes
    assert field.plan.lifetime_h == pytest.approx(0.4 * field.first.lifetime_h, rel=0.1)


def test_a_plan_that_loses_a_node_is_patched_and_stays_whole():
    field = Field(fields.clustered(50, 8, 2), noise=0)
    field.round()
    problem = field.problem
    lost = problem.nodes.index(next(iter(problem.running)))
    pairs = problem.pairs._make(column[problem.pairs.node != lost] for column in problem.pairs)
    plan = field.planner.plan(dataclasses.replace(problem, pairs=pairs), Budget(iterations=8))
    assert plan.lifetime_h > 0.8 * plan.bound_h
    for cover in plan.covers:
        levels = np.array([cover.levels.get(id, 0) for id in problem.nodes])
        assert len(set(pairs.target[levels[pairs.node] >= pairs.level])) == 8


def test_a_plan_too_large_for_an_lp_runs_no_node_past_flat(monkeypatch):
    monkeypatch.setattr(timetable, "_LP_DUTIES", 0)
    site = fields.clustered(50, 8, 2)
    field = Field(site, noise=0)
    spare = {id for cover in field.plan.covers for id in cover.levels} - set(field.plan.prices)
    nodes = tuple(dataclasses.replace(n, pct=5) if n.id in spare else n for n in site.nodes)
    drained = dataclasses.replace(site, nodes=nodes)
    assert check_plan(drained, field.planner.plan(Problem.of(drained), Budget(iterations=8))) > 0


def test_a_roll_that_the_clock_cut_short_is_made_again():
    problem, rng = Problem.of(fields.even(700, 225, side_m=1000)), np.random.default_rng(0)
    planner = Replanner(GaTs(rng), rng)
    for _ in range(2):
        planner.plan(problem, Budget(seconds=1e-9))
    plan = planner.plan(problem, Budget(iterations=4))
    assert plan.lifetime_h > 0.7 * plan.bound_h


def test_a_held_node_is_only_one_of_a_targets_watchers():
    problem = Problem.of(fields.clustered(4, 1, spread_m=10))
    held = dataclasses.replace(problem, needs=np.array([2]), holds=(HeldNode("n1", 1, math.inf),))
    plan = make_scheduler(ScheduleSettings(), 0).plan(held, Budget(iterations=8))
    assert {len(cover.levels) for cover in plan.covers} == {2}
    assert plan.lifetime_h == pytest.approx(2)
