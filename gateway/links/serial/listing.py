"""The machine's serial ports, by names that last."""

import os
import re
from pathlib import Path
from typing import NamedTuple

from serial.tools.list_ports import comports

from gateway.links.serial.access import bars_the_service

# Best first: the board's own serial number, then the socket that it is in.
_STABLE_FOLDERS = ("serial/by-id", "motegate", "serial/by-path")
# CH340s have no serial number, and CP2102s leave the factory with 0001. All such boards of a kind
# get one name in by-id, and it goes to whichever was plugged in last.
_SHARED_NAME = re.compile(r"usb-1a86_USB[_2.0]*-?Ser(ial|_)?-if|_0001-if")


class ListedPort(NamedTuple):
    """`port` is the name to put in a site file. `usable` says that this user may open it,
    and if that is root, that the service's user may too."""

    port: str
    device: str
    description: str
    usable: bool


def list_ports(dev: Path = Path("/dev")) -> list[ListedPort]:
    known = comports()
    # Two ports of one board share its number too, but not its socket.
    boards = {(p.vid, p.pid, p.serial_number, (p.location or "").partition(":")[0]) for p in known}
    numbers = [board[:3] for board in boards]
    unidentified = {
        port.device
        for port in known
        if not port.serial_number or numbers.count((port.vid, port.pid, port.serial_number)) > 1
    }
    names: dict[str, str] = {}
    for folder in _STABLE_FOLDERS:
        for link in sorted((dev / folder).glob("*")):
            device = str(link.resolve())
            is_shared = device in unidentified or _SHARED_NAME.search(link.name)
            if link.exists() and not (folder == "serial/by-id" and is_shared):
                names.setdefault(device, str(link))
    what = {port.device: "" if port.description == "n/a" else port.description for port in known}
    return [
        ListedPort(
            names.get(device, device),
            device,
            what.get(device, ""),
            os.access(device, os.R_OK | os.W_OK) and not bars_the_service(device),
        )
        for device in sorted({*names, *what})
    ]
