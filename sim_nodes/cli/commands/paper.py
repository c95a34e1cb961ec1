"""`motesim paper`."""

from pathlib import Path

import click

from gateway.analysis import fields
from gateway.analysis.figures import check_figure
from gateway.cli.output import print_table, say, warn
from gateway.cli.output_files import writing
from gateway.cli.progress import progress
from gateway.model.errors import InputError
from gateway.model.spreadsheet import write_csv
from sim_nodes.bench import experiments

_LAWS = {"square": fields.SQUARE_LAW, "linear": fields.LINEAR_LAW}


@click.command("paper", epilog="Example: motesim paper results --quick")
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path), default="paper")
@click.option("--quick", is_flag=True, help="Three points a figure, and three short runs a point.")
@click.option(
    "--law",
    type=click.Choice(list(_LAWS)),
    default="square",
    help="How draw grows with range; the paper does not say.",
)
def command(folder: Path, quick: bool, law: str) -> None:
    """Repeat the paper's experiments, ten runs a point, and say which of its claims hold.

    It writes paper.csv and paper.png to FOLDER.
    """
    runs, step, seconds = (3, 2, 0.7) if quick else (10, 1, 3)
    todo = [
        (sweep, value, run)
        for sweep, values in experiments.SWEEPS.items()
        for value in values[::step]
        for run in range(runs)
    ]
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
    points: list[experiments.Point] = []
    with progress("Experiments") as tell:
        for k, (sweep, value, run) in enumerate(todo):
            tell(k / len(todo), f"{sweep} = {value}")
            points += experiments.measure(sweep, value, run, _LAWS[law], seconds)
    rows = [
        (claim, "yes" if holds else "no", why) for claim, holds, why in experiments.claims(points)
    ]
    print_table(("the paper's claim", "holds", "here"), rows)
    shares = ", ".join(f"{name} {share:.3f}" for name, share in experiments.shares(points).items())
    say(f"Mean share of the bound: {shares}.")
    with writing(folder), (folder / "paper.csv").open("w", newline="") as file:
        write_csv(file, [experiments.Point._fields, *points])
    try:
        check_figure(folder / "paper.png")
    except InputError as error:
        warn(str(error))
    else:
        with writing(folder):
            experiments.plot(points, folder / "paper.png")
