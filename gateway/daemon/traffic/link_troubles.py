"""A link's state, as troubles."""

from gateway.daemon.troubles import Troubles
from gateway.links.link import Link
from gateway.model.troubles import Trouble

_DOWN_CURE = "check the broker or the device, and the way to it; the gateway keeps trying"


def show_link(troubles: Troubles, link: Link) -> None:
    """Call it whenever the link changes. A link words a problem as `cause; cure`."""
    name, connection = link.name, link.connection
    if connection.up:
        troubles.end("link_down", name, f"{name} is up")
    elif connection.problem:
        why, _, cure = connection.problem.partition("; ")
        down = Trouble("link_down", f"{name} is down: {why}", cure or _DOWN_CURE, part=name)
        troubles.begin(down, log="each_cause")
    else:  # every start passes through this, so it is not worth a line
        connecting = Trouble("link_down", f"{name} is connecting", "give it a moment", part=name)
        troubles.begin(connecting, log="never")
    if link.conflict:
        why, _, cure = link.conflict.partition("; ")
        conflict = Trouble("link_conflict", f"{name}: {why}", cure, part=name)
        troubles.begin(conflict, log="each_cause")
    else:
        troubles.end("link_conflict", name, f"{name}: its topics are in order again")


def forget_link(troubles: Troubles, link: Link) -> None:
    troubles.end("link_down", link.name, f"{link.name} is no longer tried with its old settings")
    troubles.end("link_conflict", link.name, f"{link.name}: its topics are in order again")


def show_link_count(troubles: Troubles, links: int) -> None:
    if links:
        troubles.end("no_link", "links", "the site has a link now")
    else:
        cause, cure = "the site has no link, so no node can be heard", "add [mqtt] or [[serial]]"
        troubles.begin(Trouble("no_link", cause, cure, part="links"))
