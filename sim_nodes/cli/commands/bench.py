"""`motesim bench`."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import click

from gateway.analysis.fields import FIELDS
from gateway.cli import options
from gateway.cli.output import print_json, print_table, say
from gateway.cli.progress import progress
from gateway.cli.site_access import load_field
from gateway.model.errors import RunError
from gateway.model.site import Site
from sim_nodes.bench.schedulers import CONTENDERS, Failure, Summary, race, summarise

_NAME = options.SchedulerName(CONTENDERS)
_HEADERS = (
    "scheduler",
    ">of bound",
    ">worst",
    ">s to 0.99",
    ">s in all",
    ">ms a round",
    ">changes",
    ">MB",
)


@click.command("bench", epilog="Example: motesim bench --field even --seconds 3")
@click.argument("site_files", metavar="[SITE]...", nargs=-1, type=click.Path(path_type=Path))
@click.option(
    "--field",
    "kinds",
    multiple=True,
    type=click.Choice(list(FIELDS)),
    help="A generated kind; with no SITE, all by default.",
)
@click.option(
    "--scheduler",
    "names",
    multiple=True,
    type=_NAME,
    help=f"Just this one; repeat it for more: {_NAME.help}.",
)
@click.option(
    "--runs", type=click.IntRange(1), default=10, metavar="N", help="Seeds, from --seed on."
)
@options.seed_option
@click.option(
    "--seconds", type=options.POSITIVE, default=10, metavar="S", help="The longest search."
)
@options.json_option
def command(
    site_files: tuple[Path, ...],
    kinds: tuple[str, ...],
    names: tuple[str, ...],
    runs: int,
    seed: int,
    seconds: float,
    as_json: bool,
) -> None:
    """Race the schedulers on one core. Each seed also generates another field of each kind.

    Shares are of the least bound that any of them proved. Every plan is replayed and checked.
    The exit status is 1 if a scheduler of your own failed.
    """
    names = names or CONTENDERS
    makers: dict[str, Callable[[int], Site]] = {
        str(path): partial(_same, load_field(path)) for path in site_files
    }
    makers |= {kind: FIELDS[kind] for kind in kinds or (() if site_files else FIELDS)}
    results, failures = {}, list[str]()
    for title, make in makers.items():
        races = []
        with progress(title) as tell:
            for k in range(runs):
                tell(k / runs, f"seed {seed + k}")
                races.append(list(race(site := make(seed + k), names, seconds, seed + k)))
        results[title] = summarise(names, races)
        if not as_json:
            say(f"{title}: {len(site.nodes):,} nodes, {len(site.targets):,} targets")
            print_table(_HEADERS, map(_row, results[title]))
            say()
    if as_json:
        print_json({title: [each._asdict() for each in found] for title, found in results.items()})
    for title, found in results.items():
        failures += [f"{title}: {each.failure}" for each in found if isinstance(each, Failure)]
    if failures:
        raise RunError("; ".join(failures))


def _same(site: Site, seed: int) -> Site:
    return site


def _row(summary: Summary | Failure) -> tuple[str, ...]:
    name = summary.scheduler.removeprefix(f"{Path.cwd()}/")
    if isinstance(summary, Failure):
        return (name, "FAILED", *["-"] * (len(_HEADERS) - 2))
    return (
        name,
        f"{summary.share:.4f}",
        f"{summary.worst_share:.4f}",
        "never" if summary.near_s is None else f"{summary.near_s:.2f}",
        f"{summary.seconds:.2f}",
        f"{1000 * summary.round_s:.1f}",
        f"{summary.level_changes:,.0f}",
        f"{summary.peak_mb:.0f}",
    )
