"""What is assumed of HiGHS, tried on the real library."""

import subprocess
import sys
import time

import numpy as np
import pytest

from gateway.schedule.interface import Budget
from gateway.schedule.lp.highs import Entries, Program, SolverError

AFTER_ANOTHER_SOLVE = """
import highspy
from gateway import plan_site
from gateway.analysis import fields

own = highspy.Highs()
own.silent()
own.setOptionValue("threads", 2)
own.maximize(own.addVariable(0, 1))
plan = plan_site(fields.clustered(60, 8), iterations=20)
assert plan.lifetime_h > 0.99 * plan.bound_h
"""


def test_it_plans_after_another_library_has_used_highs_with_other_threads():
    assert subprocess.run([sys.executable, "-c", AFTER_ANOTHER_SOLVE]).returncode == 0


def test_a_failure_is_not_taken_for_a_lack_of_time():
    unbounded, zero = Program(np.ones(1)), np.zeros(1, np.intp)
    unbounded.add_columns(np.ones(1), Entries(zero, zero, -np.ones(1)))
    with pytest.raises(SolverError, match="nbounded"):
        unbounded.solve(Budget(60))


def test_a_mip_that_is_stopped_gives_its_best_answer_and_a_true_limit():
    rng = np.random.default_rng(0)
    size = rng.uniform(1, 100, (30, 400))
    program, gain = Program(size.sum(axis=1) / 4), size.mean(axis=0) + rng.uniform(0, 10, 400)
    program.add_columns(gain, Entries(*np.nonzero(size), size.ravel()), 1)
    began = time.process_time()
    taken, limit = program.solve_whole(Budget(cancelled=lambda: time.process_time() > began + 1))
    assert 0 < taken @ gain < limit
