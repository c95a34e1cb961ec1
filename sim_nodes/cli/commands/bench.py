"""`motesim bench`."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

import click

from gateway.analysis.fields import FIELDS
from gateway.cli import options
from gateway.cli.output import print_json, print_table, say
from gateway.cli.output_files import check_outputs, writing
from gateway.cli.progress import progress
from gateway.cli.site_access import load_field
from gateway.model.errors import RunError
from gateway.model.site import Site
from gateway.model.spreadsheet import write_csv
from gateway.model.words import count
from sim_nodes.bench.schedulers import CONTENDERS, Failure, Row, Summary, race, rows_of, summarise

_NAME = options.SchedulerName(CONTENDERS)
_HEADERS = (
    "scheduler",
    ">of bound",
    ">sd",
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
@click.option("--csv", "csv_file", type=options.FILE, help="Write a row for each run to this file.")
@options.json_option
def command(
    site_files: tuple[Path, ...],
    kinds: tuple[str, ...],
    names: tuple[str, ...],
    runs: int,
    seed: int,
    seconds: float,
    csv_file: Path | None,
    as_json: bool,
) -> None:
    """Race the schedulers on one core. Each seed also generates another field of each kind.

    Every plan is replayed and checked. The exit status is 1 if a scheduler of your own failed.

    \b
    of bound    the mean share of the least bound that any of them proved
    sd, worst   that share's standard deviation over the runs, and its least
    s to 0.99   the median time to 0.99 of the longest plan that any found
    s in all    the mean time that a plan took
    ms a round  the median time for a further round, with no news
    changes     the mean count of level changes in a plan
    MB          the peak memory
    """
    names = names or CONTENDERS
    makers: dict[str, Callable[[int], Site]] = {
        str(path): partial(_same, load_field(path)) for path in site_files
    }
    makers |= {kind: FIELDS[kind] for kind in kinds or (() if site_files else FIELDS)}
    for site_file in site_files or (None,):
        check_outputs({"--csv": csv_file}, site_file)
    results, failures, rows = {}, list[str](), list[Row]()
    for title, make in makers.items():
        races = []
        with progress(title) as tell:
            for k in range(runs):
                tell(k / runs, f"seed {seed + k}")
                races.append(list(race(site := make(seed + k), names, seconds, seed + k)))
                rows += rows_of(title, seed + k, list(map(_short, names)), races[-1])
                if csv_file:  # after every race, so that Ctrl-C loses little
                    with writing(csv_file), csv_file.open("w", encoding="utf-8") as file:
                        write_csv(file, [Row._fields, *rows])
        results[title] = summarise(names, races)
        if not as_json:
            size = f"{count(len(site.nodes), 'node')}, {count(len(site.targets), 'target')}"
            say(f"{title}: {size}; {count(runs, 'run')} of up to {seconds:g} s, from seed {seed}")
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


def _short(name: str) -> str:
    return name.removeprefix(f"{Path.cwd()}/")


def _row(summary: Summary | Failure) -> tuple[str, ...]:
    name = _short(summary.scheduler)
    if isinstance(summary, Failure):
        return (name, "FAILED", *["-"] * (len(_HEADERS) - 2))
    return (
        name,
        f"{summary.share:.4f}",
        "-" if summary.share_sd is None else f"{summary.share_sd:.4f}",
        f"{summary.worst_share:.4f}",
        "never" if summary.near_s is None else f"{summary.near_s:.2f}",
        f"{summary.seconds:.2f}",
        f"{1000 * summary.round_s:.1f}",
        f"{summary.level_changes:,.0f}",
        f"{summary.peak_mb:.0f}",
    )
