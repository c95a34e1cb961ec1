"""`motegate check`."""

import json
import os
from pathlib import Path

import click

from gateway.analysis.exports import site_to_geojson, site_to_json
from gateway.analysis.weak import weaknesses
from gateway.cli import options
from gateway.cli.output import print_json, say, warn
from gateway.cli.output_files import check_outputs, writing
from gateway.cli.site_access import gateway_of
from gateway.links.keyring import read_keyring
from gateway.model.errors import InputError, Remark
from gateway.model.problem import listed_reaches
from gateway.model.site import Site
from gateway.model.snapshot import LinkView, Snapshot
from gateway.model.words import count
from gateway.readers.coordinates.spacing import Extent, extent_of
from gateway.readers.site import read_site
from gateway.schedule.registry import fallback_warning
from gateway.secret import SecretError, read_secret


@click.command("check", epilog="Example: motegate check site.toml --connect")
@options.site_argument
@click.option("--connect", is_flag=True, help="Also try the broker and the ports.")
@click.option("--geojson", type=options.FILE, help="Write the nodes and targets to this file.")
@options.json_option
def command(site_file: Path, connect: bool, geojson: Path | None, as_json: bool) -> None:
    """Say how a site's files were read, and what is wrong or weak in it.

    The exit status is 2 for a mistake, and 1 if --connect finds a link that does not work.
    """
    reading = read_site(site_file)
    site, notes = reading.site, list(map(str, reading.notes))
    check_outputs({"--geojson": geojson}, site_file)
    listed_reaches(site)  # refuses a site that is too large to plan
    read_keyring(site)
    if site.http:
        from gateway.web.guard import Guard

        Guard(site.http, str(site_file))
    warnings = list(map(str, filter(None, (*reading.warnings, fallback_warning(site.schedule)))))
    warnings += [] if connect else _missing_passwords(site, site_file)
    warnings += _check_alerts(site, site_file) if site.alerts else []
    if geojson and not site.origin:
        text = "is nowhere on Earth, so its metres are written as properties, with no geometry"
        cure = "for a map, add `origin = [LAT, LON]` or `crs`"
        warnings.append(str(Remark(str(site_file), "", f"{text}; {cure}")))
    for warning in warnings:
        warn(warning)
    weak, links = weaknesses(site), _try_links(site, site_file) if connect else []
    if geojson:
        with writing(geojson):
            geojson.write_text(json.dumps(site_to_geojson(site), indent=1) + "\n")
    extent = extent_of(site)
    if as_json:
        found = {"notes": notes, "warnings": warnings, "weak": [each._asdict() for each in weak]}
        tried = [{"name": link.name, "up": link.up, "problem": link.problem} for link in links]
        print_json(
            site_to_json(site) | found | {"links": tried, "field": extent and extent._asdict()}
        )
    else:
        for note in notes:
            say(note)
        if extent:
            say(_in_words(extent, site))
        for each in weak:
            say(f"weak: {each.text}")
        for link in links:
            say(f"{link.name}: {'works' if link.up else link.problem}")
        counts = (
            count(len(site.targets), "target"),
            count(len(site.nodes), "listed node"),
            count(len(site.links), "link"),
        )
        say(f"{site.name} has no mistakes: {', '.join(counts)}.")
        if down := sum(not link.up for link in links):
            say(f"But {count(down, 'link')} did not work.")
    if not all(link.up for link in links):
        raise click.exceptions.Exit(1)


def _in_words(extent: Extent, site: Site) -> str:
    text = f"The field is {_length(extent.east_west_m)} by {_length(extent.north_south_m)}"
    if site.origin:
        text += f", with its origin at {site.origin.lat}, {site.origin.lon}"
    if extent.spacing_m:
        text += f". A node is usually {_length(extent.spacing_m)} from the next"
    if ranges := [table.range_m[-1] for table in site.hardware.values() if table.range_m]:
        text += f". The longest range is {_length(max(ranges))}"
    return f"{text}."


def _length(metres: float) -> str:
    if metres >= 10_000:
        return f"{metres / 1000:,.1f} km"
    return f"{metres:,.0f} m" if metres >= 100 else f"{metres:.3g} m"


def _missing_passwords(site: Site, site_file: Path) -> list[str]:
    """A file that is there but closed to us is no mistake: the service may be able to read it."""
    warnings = []
    for broker in site.brokers:
        try:
            read_secret("password", broker.password_file, None)
        except SecretError as error:
            if error.is_missing:
                text = f"{error}; put the password there"
                warnings.append(str(Remark(str(site_file), broker.name, text)))
    return list(dict.fromkeys(warnings))


def _check_alerts(site: Site, site_file: Path) -> list[str]:
    """Raises InputError. A variable that is not set is a warning: the service may have it."""
    import asyncio

    from gateway.alerts.delivery import DeliveryError, verify

    mistakes, warnings = [], []
    for number, service in enumerate(site.alerts, 1):
        place = f"alerts[{number}]"
        if service.url_env and service.url_env not in os.environ:
            unset = "is not set here, so its URL was not checked"
            warnings.append(str(Remark(str(site_file), f"{place}.url_env", unset)))
            continue
        try:
            asyncio.run(verify(service, site))
        except DeliveryError as error:
            mistakes.append(Remark(str(site_file), place, str(error)))
    if mistakes:
        raise InputError(*mistakes)
    return warnings


def _try_links(site: Site, site_file: Path) -> list[LinkView]:
    """A running gateway is asked about the links that it has, as a second opening would fail."""
    from gateway.admin.client import NotRunningError
    from gateway.links.probe import link_name, probe

    try:
        held = _links_of(gateway_of(site_file).snapshot())
    except NotRunningError:
        held = {}
    names = {link_name(link): link for link in site.links}
    asked = [held[name] for name in names if name in held]
    return asked + probe([link for name, link in names.items() if name not in held])


def _links_of(snapshot: Snapshot) -> dict[str, LinkView]:
    """By name. One that is up does not work while it has a conflict, such as unsafe options."""
    links = {link.name: link for link in snapshot.links}
    for trouble in snapshot.troubles:
        if trouble.kind == "link_conflict" and (link := links.get(trouble.part)) and link.up:
            problem = f"{trouble.cause.removeprefix(f'{link.name}: ')}; {trouble.cure}"
            links[link.name] = LinkView(link.name, False, problem)
    return links
