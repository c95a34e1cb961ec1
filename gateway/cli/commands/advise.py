"""`motegate advise`."""

import time
from pathlib import Path

import click
from click.core import ParameterSource

from gateway.cli import options
from gateway.cli.output import print_json, warn
from gateway.cli.output_files import check_outputs, writing
from gateway.cli.progress import progress
from gateway.cli.site_access import gateway_of, hours_to_date, load_field, read_and_warn
from gateway.model.errors import InputError, Remark, RunError
from gateway.model.site import Site
from gateway.model.spreadsheet import write_csv
from gateway.model.words import some
from gateway.schedule.bounds.relaxation import HAVE_HIGHS
from gateway.schedule.interface import Budget

_COUNT = click.IntRange(0, 50)
_BUDGETS = 3  # of the site's budget_s, for all the searches together


@click.command(
    "advise", epilog="Example: motegate advise site.toml --live --until 90d --gpx go.gpx"
)
@options.site_argument
@click.option(
    "--until",
    "until_h",
    type=options.Until(),
    help="Your next visit, as a date or a time such as 90d, if not the site's own date.",
)
@click.option("--batteries", type=_COUNT, default=5, metavar="K", help="How many you can change.")
@click.option("--nodes", type=_COUNT, default=5, metavar="K", help="How many you can add.")
@click.option("--live", is_flag=True, help="Use the running gateway's nodes and charges.")
@options.seed_option
@click.option(
    "--seconds",
    type=options.POSITIVE,
    metavar="S",
    help=f"For all the searches together, if not {_BUDGETS} times the site's budget_s.",
)
@click.option("--gpx", "gpx_file", type=options.FILE, help="Write the nodes to go to, for a phone.")
@click.option("--csv", "csv_file", type=options.FILE, help="Write the same as a table.")
@options.json_option
def command(
    site_file: Path,
    until_h: float | None,
    batteries: int,
    nodes: int,
    live: bool,
    seed: int,
    seconds: float | None,
    gpx_file: Path | None,
    csv_file: Path | None,
    as_json: bool,
) -> None:
    """Say whether the field lasts until a visit, which batteries to change, and where to add nodes.

    With a date it gives the fewest batteries to change today, and what will be flat by then.
    Without one, or if --batteries or --nodes is given, it gives the sets that add most life.
    """
    if not HAVE_HIGHS:
        raise RunError(
            "advice needs the highspy package, "
            "which has no 32-bit ARM wheel; copy the site to another machine"
        )
    now = time.time()
    from gateway.analysis import sites, stops
    from gateway.analysis.consultation import consult
    from gateway.analysis.searches import Searches
    from gateway.cli import advice_json, advice_view

    site = read_and_warn(site_file) if live else load_field(site_file)
    _check_files(site, site_file, gpx_file, csv_file)
    snapshot = gateway_of(site_file).snapshot() if live else None
    site = sites.as_running(site, snapshot) if snapshot else site
    until_h = hours_to_date(site, until_h)
    counts = {"batteries": batteries, "nodes": nodes}
    source = click.get_current_context().get_parameter_source
    # With a date, a set that adds most life is shown only if asked for. JSON always has both.
    asked = [kind for kind in counts if not until_h or source(kind) is not ParameterSource.DEFAULT]
    counts = counts if as_json else {kind: counts[kind] for kind in asked}
    seconds = seconds or _BUDGETS * site.schedule.budget_s
    budget = Budget(seconds)
    with progress("Planning") as tell:
        searches = Searches(budget, seed, lambda: tell(1 - budget.left_s / seconds, ""))
        found = consult(site, snapshot, until_h, counts, searches, warn, with_life=as_json)
    if searches.were_cut_short:
        warn(f"searches were cut short after {seconds:g} s; more --seconds may give closer advice")

    if as_json:
        print_json(advice_json.to_json(site, found, until_h, cut_short=searches.were_cut_short))
    else:
        advice_view.show(site, found, snapshot, now)
    to_visit = found.stops(asked)
    if csv_file:
        with writing(csv_file), csv_file.open("w", encoding="utf-8", newline="") as file:
            write_csv(file, stops.stop_rows(site, to_visit))
    if gpx_file:
        if unplaced := [stop.node.id for stop in to_visit if not stop.node.position]:
            warn(f"no position is known for {some(unplaced)}; left out of {gpx_file}")
        with writing(gpx_file):
            gpx_file.write_bytes(stops.stops_to_gpx(site, to_visit))


def _check_files(site: Site, site_file: Path, gpx_file: Path | None, csv_file: Path | None) -> None:
    if gpx_file and not site.origin:
        cure = "GPX needs degrees; give `origin = [lat, lon]` for x = y = 0, or use --csv"
        raise InputError(Remark(str(site_file), "origin", cure))
    check_outputs({"--csv": csv_file, "--gpx": gpx_file}, site_file)
