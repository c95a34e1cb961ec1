"""What `motegate` and `motesim` share: finding commands, and turning failures into exits."""

import importlib
import io
import os
import pkgutil
import sys
from typing import Any

import click

from gateway.model.errors import InputError, RunError
from gateway.model.words import printable


class Program(click.Group):
    """A command whose subcommands are the modules of a package, loaded only when asked for."""

    def __init__(self, name: str, package: str, help: str) -> None:
        super().__init__(
            name,
            help=help,
            context_settings={"help_option_names": ["-h", "--help"], "show_default": True},
        )
        self._package = package
        click.version_option(package_name="motegate")(self)

    def list_commands(self, ctx: click.Context) -> list[str]:
        modules = pkgutil.iter_modules(importlib.import_module(self._package).__path__)
        return sorted(module.name for module in modules)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        # No search here gains from BLAS threads, and they cost memory and start-up time.
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
        command: click.Command = importlib.import_module(f"{self._package}.{cmd_name}").command
        command.short_help = (command.help or "").partition("\n")[0]  # wrapped, and not cut short
        return command

    def invoke(self, ctx: click.Context) -> Any:
        if isinstance(sys.stdout, io.TextIOWrapper):  # a name must not crash an ASCII terminal
            sys.stdout.reconfigure(errors="backslashreplace")
        try:
            return super().invoke(ctx)
        except InputError as error:
            for mistake in error.mistakes:
                click.echo(f"error: {printable(str(mistake))}", err=True)
            ctx.exit(2)
        except RunError as error:
            click.echo(f"error: {printable(str(error))}", err=True)
            ctx.exit(1)
