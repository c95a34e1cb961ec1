"""The short cases hold, and do not when any of the handover's rules is broken."""

import dataclasses

import pytest

from gateway.control.node import session
from tests.exhaustive import cases
from tests.exhaustive.fields import Field
from tests.exhaustive.gateways import Gateway, Gateways, Leaps
from tests.exhaustive.reflection import fingerprint
from tests.exhaustive.search import Case, Search
from tests.exhaustive.starts import play, settled
from tests.exhaustive.world import Breach, Budget, World
from tests.sim import test_soak as soak


@pytest.mark.parametrize("case", cases.SHORT, ids=lambda case: case.name)
def test_no_order_of_events_lets_a_command_uncover_a_target(case):
    search = Search(case)
    assert not search.trace, search.trace
    assert search.ended or search.depth == case.depth


def test_the_search_goes_through_a_whole_handover_and_its_reversal():
    search = Search(dataclasses.replace(cases.THERE_AND_BACK, budget=Budget(plans=2)))
    _, there = play(search.world, search.start, "plan 1, take b, hear b, take a, hear a")
    _, back = play(search.world, there, "plan 0, take a, hear a, take b, hear b")
    assert [search.world.levels(state) for state in (there, back)] == [{"b": 1}, {"a": 1}]
    assert back in search.came_from


def probes_with_no_leap(monkeypatch):
    monkeypatch.setattr(session, "_PROBE_LEAPS", (1, 1))


@pytest.mark.parametrize(
    ("break_a_rule", "case"),
    [
        (soak.sure_of_whatever_is_reported, cases.THERE_AND_BACK),
        (soak.lowers_without_looking, cases.THERE_AND_BACK),
        (soak.counts_drops_from_the_reported_level, cases.RESET_KNOWN),
        (soak.believes_a_first_report, cases.RESTARTED),
        (probes_with_no_leap, cases.OLD_COMMANDS),
    ],
    ids=lambda value: getattr(value, "__name__", ""),
)
def test_it_finds_a_broken_rule(break_a_rule, case, monkeypatch):
    break_a_rule(monkeypatch)
    assert "That leaves gate with 0 watching" in Search(case).trace


def test_a_trace_is_the_shortest_and_in_plain_words(monkeypatch):
    soak.lowers_without_looking(monkeypatch)
    assert Search(cases.THERE_AND_BACK).trace.splitlines() == [
        "The field is settled, with a at level 1.",
        " 1. The planner answers with b at level 1.",
        "      The gateway sends a #2 for boot 1: level 0.",
        "      The gateway sends b #2 for boot 1: level 1.",
        " 2. a takes #2 for boot 1: level 0, and reports.",
        "That leaves gate with 0 watching, and no reset excuses it.",
    ]


@pytest.mark.parametrize(
    "excused",
    ["plan 1, take b, hear b, reset b", "plan 1, take b, reset b, hear-old b"],
    ids=["decided before the reset", "decided before it was known"],
)
def test_a_reset_excuses_a_command_that_was_decided_in_ignorance_of_it(excused):
    world = World(cases.PAIR, cases.THERE_AND_BACK.route, rising=True)
    _, state = play(world, settled(world), f"{excused}, take a")
    assert world.levels(state) == {}


def test_a_reset_that_the_gateway_has_heard_of_excuses_nothing(monkeypatch):
    soak.lowers_without_looking(monkeypatch)
    world = World(cases.PAIR, cases.THERE_AND_BACK.route, rising=True)
    known = "plan 1, take b, take a, reset b, hear b, take a, take b, hear b, plan 1"
    _, state = play(world, settled(world), known)
    with pytest.raises(Breach):
        play(world, state, "take a")


def test_a_target_that_needs_two_watchers_is_judged_by_that():
    """The controller is not told of the need, so it lets the second watcher go."""
    both = Field(cases.PAIR.reach, ({"a": 1, "b": 1}, {"a": 1}), watchers={"gate": 2})
    vars(both)["site"] = cases.PAIR.site
    assert "gate with 1 watching" in Search(Case("", both, Budget(plans=1))).trace


def test_a_copied_gateway_does_as_one_that_was_never_copied():
    case = cases.OLD_COMMANDS
    world, inputs = World(case.field, case.route, rising=True), []
    after = world.gateways.after
    world.gateways.after = lambda number, *input: inputs.append(input) or after(number, *input)
    play(world, settled(world), f"{case.script}, take a, hear a, wait, reset b, hear b, wait")

    whole = Gateway(case.field.site, case.route, Leaps(rising=True))
    table, number, seen = Gateways(whole), 0, set()
    for method, *arguments in inputs:
        getattr(whole, method)(*arguments)
        number, sent = table.after(number, method, *arguments)
        assert list(sent) == whole.sent
        whole.sent = []
        assert table.number(whole) == number
        seen.add(fingerprint(whole))
    assert len(seen) > 20
