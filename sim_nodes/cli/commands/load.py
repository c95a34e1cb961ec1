"""`motesim load`."""

import click

from gateway.cli import options
from gateway.cli.output import print_json, print_table
from gateway.cli.progress import progress
from sim_nodes.bench.load import PARTS, Figure, measure


@click.command("load", epilog="Example: motesim load --only rate --only latency")
@click.option("--only", multiple=True, type=click.Choice(list(PARTS)), help="Measure just this.")
@click.option("--quick", is_flag=True, help="A tenth as long, and less exact.")
@options.json_option
def command(only: tuple[str, ...], quick: bool, as_json: bool) -> None:
    """Benchmark the real daemon beside a bare paho-mqtt responder, on a private Mosquitto.

    Run it on an idle machine. It takes some minutes.
    """
    names, figures = list(only or PARTS), list[Figure]()
    with progress("Measuring") as tell:
        for k, found in enumerate(measure(names, 0.1 if quick else 1), 1):
            figures += found
            tell(k / len(names), "")
    if as_json:
        print_json({"figures": [figure._asdict() for figure in figures]})
    else:
        rows = [(what, _figure(daemon), _figure(bare)) for what, daemon, bare in figures]
        print_table(("", ">motegate", ">bare"), rows)


def _figure(value: float | None) -> str:
    return "" if value is None else f"{value:,.0f}" if value >= 20 else f"{value:.2g}"
