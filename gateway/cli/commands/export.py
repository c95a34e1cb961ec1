"""`motegate export`."""

import sys
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import get_args

import click

from gateway.cli import options
from gateway.cli.output import print_json
from gateway.model.errors import RunError
from gateway.model.spreadsheet import write_csv
from gateway.readers.site import read_state_dir
from gateway.store.history import Table, columns_of, read_table


@click.command("export", epilog="Example: motegate export site.toml charge > charge.csv")
@options.site_argument
@click.argument("table", type=click.Choice(get_args(Table)))
@click.option("--json", "as_json", is_flag=True, help="Print JSON Lines, not CSV.")
def command(site_file: Path, table: Table, as_json: bool) -> None:
    """Print the history, whether or not the gateway is running. Times are seconds since 1970."""
    state_dir = read_state_dir(site_file)
    with suppress(RunError):  # a running gateway has a batch in hand
        options.gateway_of(site_file).save()
    columns, rows = columns_of(state_dir, table), read_table(state_dir, table)
    if as_json:
        for row in rows:
            print_json(row)
    else:
        cells = ([", ".join(v) if isinstance(v, list) else v for v in row.values()] for row in rows)
        write_csv(sys.stdout, chain([columns], cells))
