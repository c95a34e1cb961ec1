"""`motegate key`."""

from pathlib import Path

import click

from firmware_proto.messages import ID_RULE, is_id
from gateway.cli import options
from gateway.cli.output import say, warn
from gateway.links.keyring import read_keyring
from gateway.model.errors import InputError, Remark
from gateway.model.words import these_are
from gateway.readers.site import read_site


@click.command("key", epilog="Example: motegate key site.toml n17 --c")
@options.site_argument
@click.argument("node", nargs=-1)
@click.option("--c", "as_c", is_flag=True, help="Print a C initialiser, not hex.")
def command(site_file: Path, node: tuple[str, ...], as_c: bool) -> None:
    """Print the key with which a node signs.

    With one NODE, it prints only the key. With several, or with none for all that are listed, each
    line has an id and its key.
    """
    site = read_site(site_file).site
    if not (keyring := read_keyring(site)):
        cure = 'missing; add [signing], with `secret_file = "site-secret"`'
        raise InputError(Remark(str(site_file), "signing", cure))
    listed = [each.id for each in site.nodes]
    if bad := [id for id in node if not is_id(id)]:
        raise click.UsageError(f"{bad[0]!r} is no node's id, which is {ID_RULE}")
    if not (node or listed):
        raise click.UsageError("the site lists no nodes; name one")
    if listed and (unlisted := sorted(set(node).difference(listed))):
        warn(f"{these_are(unlisted)} not in the node file")
    for id in node or listed:
        key = keyring.key(id)
        spelled = "{" + ", ".join(f"0x{byte:02x}" for byte in key) + "}" if as_c else key.hex()
        say(spelled if len(node) == 1 else f"{id} {spelled}")
