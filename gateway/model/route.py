"""How a node is reached."""

from typing import NamedTuple

from firmware_proto.messages import Form
from gateway.model.settings import Answer


class Route(NamedTuple):
    """The link and spelling of a node's last report, which its commands use too.

    `link` is the link's name, with no secret in it. `crc` is false for a bare JSON line.
    """

    link: str
    form: Form = Form.MAP
    crc: bool = True
    answer: Answer = "always"
    unasked: bool = True
