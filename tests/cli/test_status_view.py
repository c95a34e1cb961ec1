from dataclasses import replace

from gateway.cli.output import console
from gateway.cli.status_view import status_view
from gateway.model.troubles import Trouble
from tests.snapshots import ailing, bad_readings, snapshot


def printed(snapshot, **options):
    screen = console()
    with screen.capture() as captured:
        screen.print(status_view(snapshot, **options))
    return captured.get()


def test_each_trouble_has_its_cause_and_its_cure():
    text = printed(ailing())
    assert text.startswith("ATTENTION")
    for trouble in ailing().troubles:
        assert f"  - {trouble.cause}\n    cure: {trouble.cure}\n" in text


def test_the_end_of_full_coverage_is_not_shown_as_life_left():
    headline = printed(ailing()).splitlines()[0]
    assert headline.endswith("covered; full coverage is over, and the rest last 2.2 h")


def test_the_bound_says_what_it_assumes():
    assert "(at most 102.1 days)" in printed(snapshot())
    assert "102.1 days, assuming no rain)" in printed(snapshot(bound_assumes="no rain"))


def test_a_node_above_its_wanted_level_says_why():
    (row,) = [line for line in printed(ailing()).splitlines() if line.startswith("n1 ")]
    assert "2 -> 0" in row
    assert "nothing else surely covers gate" in row


def test_a_long_list_is_folded_unless_all_is_asked_for():
    silent = Trouble("silent", "300 nodes silent", "look", tuple(f"s{i}" for i in range(300)))
    field = snapshot(troubles=(silent, *bad_readings(300)))
    short, whole = printed(field), printed(field, everything=True)
    assert len(short.splitlines()) < 20
    assert "and 297 more of that kind" in short
    assert "300 nodes silent" in short
    assert "n299 reports a pct of 400" in whole
    assert "s299" in whole


def test_a_trouble_cannot_steer_the_terminal():
    odd = "[red]\x1b[2J"
    text = printed(
        replace(ailing(), troubles=(Trouble("flat", odd, odd, (f"{odd}1",)),)), everything=True
    )
    assert text.count("[red]\\x1b[2J") == 3
