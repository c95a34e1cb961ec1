"""Reading a running gateway's site and secrets again, before anything of it is changed."""

from collections.abc import Callable
from typing import NamedTuple

from gateway.links.connection import LinkError
from gateway.links.keyring import Keyring, read_keyring
from gateway.links.mqtt.credentials import Credentials, read_credentials
from gateway.model.errors import InputError, Remark
from gateway.model.networks import NetworkSettings
from gateway.model.problem import listed_reaches
from gateway.model.settings import MqttSettings
from gateway.model.site import Site
from gateway.model.snapshot import Snapshot
from gateway.model.words import these_are
from gateway.readers.site import read_site


class Reloaded(NamedTuple):
    site: Site
    warnings: list[str]
    credentials: dict[MqttSettings, Credentials]
    keyring: Keyring | None


def read_again(running: Site) -> Reloaded:
    """It blocks. Raises InputError if the site, as its files are now, cannot take over."""
    assert running.path
    loaded = read_site(running.path)
    site, warnings = loaded.site, [str(warning) for warning in loaded.warnings]
    if site.state_dir != running.state_dir:
        cure = "cannot change while running; restart the gateway instead"
        raise InputError(Remark(str(running.path), "state_dir", cure))
    listed_reaches(site)  # refuses one too large to plan
    warnings += _undriven_warning(running, site)
    return Reloaded(site, warnings, _read_credentials(site), read_keyring(site))


def unlisted_warning(before: Site, site: Site, snapshot: Callable[[], Snapshot]) -> list[str]:
    """A warning, if nodes that have left the node file have not left the field."""
    gone = {node.id for node in before.nodes} - {node.id for node in site.nodes}
    if not (gone and (kept := [node for node in snapshot().nodes if node.id in gone])):
        return []
    is_heard = any(node.kind != "stock" for node in kept)  # a device is heard only while listed
    state = "will go on being accepted and used" if is_heard else "still counted as present"
    return [
        f"{these_are([node.id for node in kept])} out of the node file, but {state}; "
        '`motegate forget` drops a node that is gone, and `accept = "listed"` keeps one out'
    ]


def _undriven_warning(before: Site, site: Site) -> list[str]:
    """A stock device has no lease to wake it, so one that leaves may stay asleep for good."""
    driven = {id for table in before.devices if table.sets for id in table.nodes}
    if not (left := sorted(driven.difference(*(t.nodes for t in site.devices if t.sets)))):
        return []
    return [
        f"{these_are(left)} no longer driven; a device stays at its last level, which may be 0, "
        "until you set it yourself"
    ]


def _read_credentials(site: Site) -> dict[MqttSettings, Credentials]:
    credentials = {}
    for link in site.links:
        broker = link.broker if isinstance(link, NetworkSettings) else link
        if isinstance(broker, MqttSettings):
            try:
                credentials[broker] = read_credentials(broker)
            except LinkError as error:
                place = link.route.link if isinstance(link, NetworkSettings) else "mqtt"
                raise InputError(Remark(str(site.path), place, str(error))) from None
    return credentials
