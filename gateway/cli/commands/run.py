"""`motegate run`."""

import signal
import sys
from pathlib import Path

import click

from gateway.cli import options
from gateway.model.problem import listed_reaches
from gateway.readers.site import read_site


@click.command("run", epilog="Example: motegate run site.toml")
@options.site_argument
@click.option("--observe", is_flag=True, help="Listen and plan, but send nothing at all.")
@click.option("--fresh", is_flag=True, help="Set the saved state aside, and start from the site.")
def command(site_file: Path, observe: bool, fresh: bool) -> None:
    """Run the gateway, in the foreground.

    It logs to standard error. SIGHUP reloads the site; SIGTERM or Ctrl-C stops it with status 0.
    """
    # A large site takes seconds to read, and these should mean the same before the loop starts.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    from gateway.daemon.process import run

    reading = read_site(site_file)
    listed_reaches(reading.site)  # refuses a site that is too large to plan
    run(reading.site, [str(w) for w in reading.warnings], observe=observe, fresh=fresh)
