"""`motegate alert`."""

import asyncio
from pathlib import Path

import click

from gateway.alerts.delivery import DeliveryError, deliver
from gateway.alerts.wording import trial_message
from gateway.cli import options
from gateway.cli.output import say
from gateway.model.errors import InputError, Remark
from gateway.model.settings import AlertSettings
from gateway.model.site import Site
from gateway.readers.site import read_site


@click.command("alert", epilog="Example: motegate alert site.toml")
@options.site_argument
def command(site_file: Path) -> None:
    """Send a test alert to each of the site's services, and say whether it worked.

    It needs no running gateway. The exit status is 1 if any service failed.
    """
    site = read_site(site_file).site
    if not site.alerts:
        cure = "missing; add an [[alerts]] table, with a `url_file` or a `command`"
        raise InputError(Remark(str(site_file), "alerts", cure))
    if not all(asyncio.run(_try_all(site))):
        raise click.exceptions.Exit(1)


async def _try_all(site: Site) -> list[bool]:
    return await asyncio.gather(*(_try(service, site) for service in site.alerts))


async def _try(service: AlertSettings, site: Site) -> bool:
    try:
        await deliver(service, site, trial_message(site.name), show_errors=True)
    except DeliveryError as error:
        say(f"{service.name}: failed: {error}")
        return False
    say(f"{service.name}: sent")
    return True
