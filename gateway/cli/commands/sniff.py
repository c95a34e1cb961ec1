"""`motegate sniff`."""

import json
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import click

from gateway.admin.client import NotRunningError
from gateway.cli.link_options import is_site, link_options, links_at
from gateway.cli.output import print_json, say, warn
from gateway.cli.roll_call import RollCall
from gateway.cli.site_access import gateway_of
from gateway.links.keyring import read_keyring
from gateway.links.sightings import Sighting
from gateway.links.sniffer import sniff
from gateway.model.errors import InputError
from gateway.model.site import Site
from gateway.model.words import printable, suggestion
from gateway.readers.site import read_site

_PAYLOAD_SHOWN = 160  # characters, of another network's message


@click.command("sniff", epilog="Example: motegate sniff /dev/ttyUSB0 --framing lines")
@link_options
@click.option("--node", help="Show only this node.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON Lines.")
def command(
    where: str, baud: int, framing: str, prefix: str, node: str | None, as_json: bool
) -> None:
    """Show a link's traffic decoded, with the reason for each refusal. It sends nothing.

    Given the site of a running gateway, it shows what that gateway hears and says. Stock devices,
    and a broker with a login, need a site and not a URL.
    """
    site = _sound_site(where)
    if site and node and (ids := [each.id for each in site.nodes]) and node not in ids:
        warn(f"{node!r} is not in the node file; {suggestion(node, ids, 'it may be heard anyway')}")
    roll_call = RollCall(site.devices if site else (), node)
    _tell(roll_call.opening())

    def show(sighting: Sighting) -> None:
        roll_call.hear(sighting)
        if missed := sighting.get("missed"):
            warn(f"missed {missed} messages: they come faster than they can be shown")
        if node is None or sighting["node"] == node or sighting["kind"] == "link":
            print_json(sighting) if as_json else say(_line(sighting))

    try:
        if is_site(where):
            with suppress(NotRunningError):
                traffic = gateway_of(Path(where)).traffic()
                click.echo("Showing the running gateway's traffic.", err=True)
                for sighting in traffic:
                    show(sighting)
                return
        keyring = read_keyring(site) if site else None
        sniff(links_at(where, baud, framing, prefix), show, keyring)
    except KeyboardInterrupt:
        _tell(roll_call.closing())


def _sound_site(where: str) -> Site | None:
    """A running gateway can be watched even while its site file has a mistake."""
    try:
        return read_site(Path(where)).site if is_site(where) else None
    except InputError:
        return None


def _tell(lines: Iterable[str]) -> None:
    for line in lines:
        click.echo(printable(line), err=True)


def _line(sighting: Sighting) -> str:
    kind, at = sighting["kind"], sighting["time"]
    payload = repr(bytes.fromhex(sighting["hex"]))[2:-1]
    if kind == "link":
        text = f"{sighting['link']}: {sighting['reason']}"
    elif "message" in sighting:
        fields = {key: value for key, value in sighting["message"].items() if key != "id"}
        doubt = ", with its level not yet known" if fields.pop("may_have_changed", None) else ""
        pairs = (f"{key}={json.dumps(value)}" for key, value in fields.items())
        text = (" ".join(pairs) or "a sign of life") + doubt
    else:
        text = sighting.get("remark") or payload
    if "form" in sighting:
        tag = f", tag {sighting['tag']}" if "tag" in sighting else ""
        text += f" ({sighting['form']}{tag})"
    elif "topic" in sighting:
        shown = payload if len(payload) <= _PAYLOAD_SHOWN else payload[:_PAYLOAD_SHOWN] + "..."
        text = f"{'' if text == payload else text + '  '}[{sighting['topic']} {shown}]"
    if "refused" in sighting:
        text += f"  REFUSED, {sighting['refused']}: {sighting['reason']}"
    if "ignored" in sighting:
        text += f"  IGNORED, out of range or of the wrong type: {', '.join(sighting['ignored'])}"
    stamp = f"{time.strftime('%H:%M:%S', time.localtime(at))}.{int(at % 1 * 1000):03}"
    return f"{stamp} {kind:10} {sighting['node'] or '-':8} {text}"
