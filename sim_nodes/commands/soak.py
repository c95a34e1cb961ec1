"""`motesim soak`."""

import click

from gateway.cli import options
from gateway.cli.output import progress, say
from gateway.model.words import count
from sim_nodes.soak import soak


@click.command("soak", epilog="Example: motesim soak --runs 1000")
@options.seed_option
@click.option(
    "--runs", type=click.IntRange(1), default=100, metavar="N", help="Seeds, from --seed on."
)
@click.option("--events", is_flag=True, help="Show each run's faults and the gateway's log.")
def command(seed: int, runs: int, events: bool) -> None:
    """Throw random fields, radios, clocks and faults at the real controller, in virtual time.

    No command may uncover a target, and once the faults have healed, every target must be covered
    and every node in use again. The exit status is 1 if any run fails.
    """
    failed = faults = changes = 0
    with progress("Soaking") as tell:
        for k in range(runs):
            tell(k / runs, f"seed {seed + k}")
            story: list[str] = []
            try:
                outcome = soak(seed + k, story)
            except Exception:
                say(f"seed {seed + k} crashed")
                raise
            faults, changes = faults + outcome.faults, changes + outcome.level_changes
            for line in story if events else ():
                say(line)
            if outcome.failure:
                failed += 1
                say(
                    f"FAILED: {outcome.failure}; replay it: "
                    f"motesim soak --seed {seed + k} --runs 1 --events"
                )
    say(
        f"{count(runs, 'run')}, {count(faults, 'fault')}, "
        f"{count(changes, 'level change')}: {failed} failed."
    )
    if failed:
        raise click.exceptions.Exit(1)
