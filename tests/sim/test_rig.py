"""The rig, with a researcher's own scheduler."""

import pytest

from gateway import make_site
from sim_nodes import Rig

SITE = make_site([[0, 0], [9, 0]], [[5, 0]], range_m=[10], draw_ma=[1])
SCHEDULERS = """
def good(given):
    assert given.seconds > 2
    yield 0.5, [0, 1]

def bad(given):
    raise ValueError("as planted")
"""


@pytest.fixture(autouse=True)
def mine(tmp_path, monkeypatch):
    (tmp_path / "mine.py").write_text(SCHEDULERS)
    monkeypatch.chdir(tmp_path)


def test_the_named_scheduler_plans_in_the_time_given(motegate_rig):
    rig = motegate_rig(SITE, scheduler="mine.py:good", budget_s=10)
    rig.wait_covered()
    assert rig.status()["life_left_h"] == pytest.approx(0.5, abs=0.05)
    assert "mine.py:good` (process" in rig.log()


def test_a_test_does_not_pass_on_the_defaults_plans(motegate_rig):
    rig = motegate_rig(SITE, scheduler="mine.py:bad")
    with pytest.raises(RuntimeError, match="line 7: ValueError: as planted"):
        rig.wait_covered()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"scheduler": "mine"}, "did you mean `mine.py`"),
        ({"scheduler": print}, "name the scheduler"),
        ({"budget_s": 0}, "above 0"),
    ],
)
def test_a_mistake_is_named_before_anything_starts(options, words):
    with pytest.raises(ValueError, match=words):
        Rig(SITE, **options)
