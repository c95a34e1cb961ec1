"""`motesim soak`."""

import multiprocessing
import signal
import traceback
from collections.abc import Iterator
from functools import partial

import click

from gateway.cli import options
from gateway.cli.output import say
from gateway.cli.progress import progress
from gateway.model.words import count
from sim_nodes.soak import KINDS, Outcome, soak


@click.command("soak", epilog="Example: motesim soak --runs 1000 --jobs 2")
@options.seed_option
@click.option(
    "--runs", type=click.IntRange(1), default=100, metavar="N", help="Seeds, from --seed on."
)
@click.option(
    "--jobs", type=click.IntRange(1, 256), default=1, metavar="N", help="Processes to run them in."
)
@click.option("--kind", type=click.Choice(list(KINDS)), default="wire", help="Of the nodes.")
@click.option("--events", is_flag=True, help="Show each run's faults and the gateway's log.")
def command(seed: int, runs: int, jobs: int, kind: str, events: bool) -> None:
    """Throw random fields, radios, faults and an operator at the real controller, in virtual time.

    No command may uncover a target, and the gateway must name what it knows to be wrong. Once the
    faults have healed, every target must be covered and every node in use again. The exit status
    is 1 if any run fails.
    """
    failed = faults = changes = 0
    with progress("Soaking") as tell:
        for outcome, story in _outcomes(range(seed, seed + runs), min(jobs, runs), kind, events):
            tell((outcome.seed + 1 - seed) / runs, f"seed {outcome.seed}")
            faults, changes = faults + outcome.faults, changes + outcome.level_changes
            for line in story:
                say(line)
            if outcome.failure:
                failed += 1
                say(
                    f"FAILED: {outcome.failure}; replay it: "
                    f"motesim soak --kind {kind} --seed {outcome.seed} --runs 1 --events"
                )
    say(
        f"{count(runs, 'run')}, {count(faults, 'fault')}, "
        f"{count(changes, 'level change')}: {failed} failed."
    )
    if failed:
        raise click.exceptions.Exit(1)


def _outcomes(
    seeds: range, jobs: int, kind: str, events: bool
) -> Iterator[tuple[Outcome, list[str]]]:
    """In the order of the seeds, so that the output does not depend on `jobs`."""
    run = partial(_run, kind=kind, events=events)
    if jobs == 1:
        yield from map(run, seeds)
        return
    # Ctrl-C is left to this process, which ends the others.
    deaf = (signal.SIGINT, signal.SIG_IGN)
    with multiprocessing.get_context("spawn").Pool(jobs, signal.signal, deaf) as pool:
        yield from pool.imap(run, seeds)


def _run(seed: int, kind: str, events: bool) -> tuple[Outcome, list[str]]:
    """A crash is one more failure, so that it does not cost the seeds that follow."""
    story: list[str] = []
    try:
        return soak(seed, story, kind), story if events else []
    except Exception as error:
        lines = [*(story if events else ()), *traceback.format_exc().splitlines()]
        return Outcome(seed, f"it crashed with {error!r}", 0, 0), lines
