"""Handing a network's news to the controller, for the daemon and the simulator alike."""

from gateway.control.controller import Controller
from gateway.links.dialects.dialect import Doubted, DownlinkGone, News, Said, Uplink
from gateway.model.route import Route


def tell(controller: Controller, news: News, route: Route, now: float) -> bool:
    """True if it came from the node itself, and the controller took it as fresh."""
    match news:
        case Uplink(node, report, form, ignored, from_server):
            return controller.hear(
                node, report, route._replace(form=form), now, ignored, from_server
            )
        case Said(node, state):
            return controller.hear_device(node, state, route, now)
        case Doubted(node, _, is_gone):
            controller.doubt_device(node, now, is_gone=is_gone)
        case DownlinkGone(node):
            controller.downlink_gone(node, now)
    return False
