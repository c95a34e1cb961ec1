"""Each target's gaps, and its share of time covered.

A target counts as covered only where a saved run says so. All other time since it first appears is
unknown: between runs, after the last batch of a gateway that was killed, and at the end of a run
that stopped before it could have found out a death.
"""

import sqlite3
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby, pairwise
from typing import Any, NamedTuple

from gateway.model.history import BEFORE_FIRST_COVER
from gateway.store.runs import Run
from gateway.store.selection import Selection

GAP_COLUMNS = ("target", "start", "end", "length_s", "state", "cause")
COVERAGE_COLUMNS = (
    *("target", "start", "end", "covered_share", "covered_s", "uncovered_s", "unknown_s"),
    *("gaps", "longest_gap_s"),
)
_DOWN = "the gateway was down, or had not saved"
_CUT_SHORT = "the gateway stopped before the next reports"
_SHORTEST_S = 0.0005  # times are kept to the millisecond


class Span(NamedTuple):
    start: float
    end: float
    state: str
    cause: str


def read_spans(
    database: sqlite3.Connection, runs: Mapping[int, Run], selection: Selection, now: float
) -> Iterator[tuple[str, list[Span]]]:
    """Each target's states, in order of time, for as long as it has been in the site."""
    starts = [run.start for run in runs.values()]
    # The time from each run's end until the next start is unknown.
    next_starts = dict(zip(runs, [*starts[1:], now], strict=False))
    # A run that is still going will yet notice any death since `vouched_s`. One that has ended
    # never will, so its time from then on is unknown.
    last = max(runs, default=None)
    going = last if last is not None and now <= runs[last].end else None
    query = "SELECT target, run, at_s, until_s, state, cause FROM changes"
    # A row with no target is a time in which the gateway stood still, and holds for them all.
    of_all = database.execute(f"{query} WHERE target IS NULL ORDER BY rowid")
    stalls = {number: list(rows) for number, rows in groupby(of_all, lambda row: row[1])}
    rows = database.execute(f"{query} WHERE target NOT NULL ORDER BY target, rowid")
    for target, its_rows in groupby(rows, lambda row: row[0]):
        if selection.targets and target not in selection.targets:
            continue
        spans: list[Span] = []
        for number, in_run in groupby(its_rows, lambda row: row[1]):
            if number in runs:
                changes = [row[2:] for row in (*in_run, *stalls.get(number, ()))]
                run = runs[number]
                if number != going and run.vouched_s < run.to_s:
                    changes.append((run.vouched_s, run.to_s, "unknown", _CUT_SHORT))
                spans += _spans_of_run(changes, run, next_starts[number])
        if spans := _joined(_within(spans, selection)):
            yield target, spans


def gap_rows(spans: Iterable[tuple[str, Sequence[Span]]]) -> Iterator[dict[str, Any]]:
    """Every span that is not covered, by its start. It reads all `spans` before it returns."""
    gaps = sorted((span, id) for id, its in spans for span in its if span.state != "covered")
    return (_gap_row(target, *span) for span, target in gaps)


def coverage_rows(spans: Iterable[tuple[str, Sequence[Span]]]) -> list[dict[str, Any]]:
    return [dict(zip(COVERAGE_COLUMNS, (id, *_figures(its)), strict=True)) for id, its in spans]


def _gap_row(target: str, start: float, end: float, state: str, cause: str) -> dict[str, Any]:
    times = (round(seconds, 3) for seconds in (start, end, end - start))
    return dict(zip(GAP_COLUMNS, (target, *times, state, cause), strict=True))


def _figures(spans: Sequence[Span]) -> tuple[float, ...]:
    """A gap that goes from one state to another, such as doubtful to uncovered, is one gap.

    The wait for a first cover is time uncovered, but no gap unless it turns into one.
    """
    lengths: dict[str, list[float]] = {"covered": [], "uncovered": [], "unknown": []}
    gaps_s = []
    for kind, group in groupby(spans, lambda s: s.state if s.state in lengths else "uncovered"):
        touching = list(group)
        lengths[kind].append(sum(span.end - span.start for span in touching))
        if kind == "uncovered" and any(span.cause != BEFORE_FIRST_COVER for span in touching):
            gaps_s.append(lengths[kind][-1])
    totals_s = [sum(each) for each in lengths.values()]
    share = round(totals_s[0] / sum(totals_s), 6)
    if lengths["uncovered"] or lengths["unknown"]:
        share = min(share, 0.999_999)  # only what was always covered has a share of 1
    start, end, *totals_s, longest_s = (
        round(s, 3) for s in (spans[0].start, spans[-1].end, *totals_s, max(gaps_s, default=0))
    )
    return (start, end, share, *totals_s, len(gaps_s), longest_s)


def _spans_of_run(changes: Sequence[Sequence[Any]], run: Run, next_start: float) -> Iterator[Span]:
    """One target's spans, from its first change in the run until the next run starts.

    A change with no `until_s` is a state, which lasts until the next. One with `until_s` is a doubt
    that was found in hindsight, and is cut out of whatever covered spans it overlaps.
    """
    clock_s = run.clock_s
    states = [(at_s + clock_s, *rest) for at_s, until_s, *rest in changes if until_s is None]
    if not states:
        return
    states.append((run.end, "removed" if states[-1][1] == "removed" else "unknown", _DOWN))
    doubts = sorted(
        (
            Span(at_s + clock_s, until_s + clock_s, *rest)
            for at_s, until_s, *rest in changes
            if until_s
        ),
        reverse=True,
    )
    start = states[0][0]
    for (_, state, cause), (end, *_) in pairwise([*states, (next_start,)]):
        end = max(start, end)
        while state == "covered" and doubts and doubts[-1].start < end:
            doubt = doubts.pop()
            if doubt.end > start:
                yield Span(start, max(start, doubt.start), state, cause)
                yield doubt._replace(start=max(start, doubt.start), end=min(doubt.end, end))
                start = min(doubt.end, end)
            if doubt.end > end:  # it reaches into a later span
                doubts.append(doubt)
                break
        if state != "removed":
            yield Span(start, end, state, cause)
        start = end


def _within(spans: Iterable[Span], selection: Selection) -> Iterator[Span]:
    for start, end, state, cause in spans:
        start, end = max(start, selection.since), min(end, selection.until)
        if end - start >= _SHORTEST_S:
            yield Span(start, end, state, cause)


def _joined(spans: Iterable[Span]) -> list[Span]:
    """Spans that touch, with the same state and cause, become one."""
    joined: list[Span] = []
    for span in spans:
        if joined and joined[-1][2:] == span[2:] and span.start - joined[-1].end < 2 * _SHORTEST_S:
            span = span._replace(start=joined.pop().start)
        joined.append(span)
    return joined
