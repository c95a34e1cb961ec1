"""`motegate curve`."""

from collections.abc import Sequence
from pathlib import Path

import click

from gateway.analysis.battery_fit import Fit, fit_curve
from gateway.cli import history_options, options
from gateway.cli.history_options import When
from gateway.cli.output import print_json, say, warn
from gateway.model.errors import RunError
from gateway.model.history import Voltage
from gateway.model.json_values import Json
from gateway.model.words import count, some, suggestion
from gateway.readers.site import read_state_dir
from gateway.readers.voltages import read_voltages
from gateway.store.history import read_table, runs_of

_TABLES = (".csv", ".tsv", ".txt", ".xlsx")


@click.command("curve", epilog="Example: motegate curve site.toml --empty-mv 2270")
@click.argument("source", metavar="SITE|CSV", type=click.Path(readable=False, path_type=Path))
@click.option("--hw", metavar="NAME", help="The hardware table, if the readings are of several.")
@history_options.nodes_option
@history_options.since_option
@history_options.until_option
@click.option(
    "--empty-mv",
    type=options.POSITIVE,
    metavar="MV",
    help="The voltage at which sensing stops, if not where the nodes did.",
)
@options.json_option
def command(
    source: Path,
    hw: str | None,
    nodes: tuple[str, ...],
    since: When | None,
    until: When | None,
    empty_mv: float | None,
    as_json: bool,
) -> None:
    """Fit a battery's own curve to the voltages that nodes sent as they ran down.

    It reads a site's history, or a CSV of `export readings`, and prints a line for the hardware
    table.
    """
    voltages: Sequence[Voltage]
    if source.suffix.lower() not in _TABLES:
        voltages = _from_history(source, since, until)
    elif since or until:
        raise click.UsageError("--since and --until are for a site; give them to `export` instead")
    else:
        voltages = read_voltages(source)
    voltages = _of_one_table(_of_nodes([each for each in voltages if each.mv > 0], nodes), hw)
    fit = fit_curve(voltages, empty_mv)
    for warning in fit.warnings:
        warn(warning)
    if as_json:
        print_json(to_json(fit, voltages[0].hw))
    else:
        _print(fit, voltages[0].hw)


def _from_history(site_file: Path, since: When | None, until: When | None) -> list[Voltage]:
    state_dir, is_saved = read_state_dir(site_file), history_options.save_now(site_file)
    now = history_options.present(runs_of(state_dir, "readings"), is_saved=is_saved)
    rows = read_table(state_dir, "readings", history_options.selection(since, until, (), (), now))
    return [Voltage(*(row[key] for key in Voltage._fields)) for row in rows if row["mv"]]


def _of_nodes(voltages: Sequence[Voltage], nodes: Sequence[str]) -> Sequence[Voltage]:
    if not (known := {each.node for each in voltages}):
        raise RunError("there are no readings of `mv`; a curve is only for nodes that report it")
    for id in nodes:
        if id not in known:
            raise click.UsageError(f"{id!r} has sent no `mv`; {suggestion(id, sorted(known))}")
    return [each for each in voltages if each.node in nodes] if nodes else voltages


def _of_one_table(voltages: Sequence[Voltage], hw: str | None) -> Sequence[Voltage]:
    tables = sorted({each.hw for each in voltages})
    if hw is None and tables[1:]:
        raise click.UsageError(f"the readings are of {some(tables)}; choose one with --hw")
    if hw is not None and hw not in tables:
        raise click.UsageError(f"no readings are of {hw!r}; {suggestion(hw, tables)}")
    return [each for each in voltages if hw in (None, each.hw)]


def _print(fit: Fit, hw: str) -> None:
    whose = f"{count(len(fit.nodes), 'discharge')} of {some(sorted(set(fit.nodes)))}"
    apart = "" if fit.apart_pct is None else f", which lie {fit.apart_pct:.1f} points off it"
    say(f"# {f'For [hardware.{hw}], from' if hw else 'From'} {whose}{apart}.")
    say(f"# From 100% to 0%, the table's draws came to {fit.used_mah:.4g} mAh.")
    say(f"battery = {[list(point) for point in fit.curve.points]}")


def to_json(fit: Fit, hw: str) -> Json:
    return {
        "hw": hw,
        "battery": fit.curve.points,
        "nodes": fit.nodes,
        "readings": fit.readings,
        "used_mah": round(fit.used_mah, 6),
        "apart_pct": fit.apart_pct and round(fit.apart_pct, 2),
        "warnings": fit.warnings,
    }
