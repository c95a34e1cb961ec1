"""The machine's serial ports, by names that last."""

import os
from pathlib import Path
from typing import NamedTuple

from serial.tools.list_ports import comports

# Best first: the board's own serial number, then the socket that it is in.
_STABLE_FOLDERS = ("serial/by-id", "motegate", "serial/by-path")


class Found(NamedTuple):
    """`port` is the name to put in a site file."""

    port: str
    device: str
    description: str
    usable: bool


def list_ports(dev: Path = Path("/dev")) -> list[Found]:
    names: dict[str, str] = {}
    for folder in _STABLE_FOLDERS:
        for link in sorted((dev / folder).glob("*")):
            if link.exists():
                names.setdefault(str(link.resolve()), str(link))
    what = {
        port.device: "" if port.description == "n/a" else port.description for port in comports()
    }
    return [
        Found(
            names.get(device, device),
            device,
            what.get(device, ""),
            os.access(device, os.R_OK | os.W_OK),
        )
        for device in sorted({*names, *what})
    ]
