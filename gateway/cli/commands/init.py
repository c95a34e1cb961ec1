"""`motegate init`."""

import shlex
from pathlib import Path

import click

from gateway.cli.output import say
from gateway.cli.output_files import writing
from gateway.example import EXAMPLES, example_files
from gateway.model.errors import InputError, Remark


@click.command("init", epilog="Example: motegate init orchard")
@click.argument("folder", type=click.Path(file_okay=False, path_type=Path), default=".")
@click.option(
    "--example",
    "name",
    type=click.Choice(EXAMPLES),
    default=EXAMPLES[0],
    help="One that shows a further need.",
)
def command(folder: Path, name: str) -> None:
    """Write a working, commented site, to change into your own. It overwrites nothing."""
    if (folder / "site.toml").exists():
        raise InputError(
            Remark(str(folder / "site.toml"), "", "exists already; name another folder")
        )
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        for example in example_files(name):
            path = folder / example.name
            if path.exists():
                say(f"Kept your {path}")
            else:
                path.write_bytes(example.read_bytes())
                say(f"Wrote {path}")
    site = shlex.quote(str(folder / "site.toml"))
    say()
    say(f"  motegate check {site}    what was read")
    say(f"  motegate plan {site}     how long it can last")
    if name == "devices":  # motes would pass for the real devices on their broker
        say(f"  motegate sniff {site}    whether each device is heard and understood")
    else:
        say(f"  motesim motes {site}     simulated motes; then, in another terminal:")
    say(f"  motegate run {site}      the gateway")
