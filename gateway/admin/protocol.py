"""What the two ends of the operator's socket agree on.

A connection carries one request, a line of JSON with a `request` key, and one line in reply:
`{"result": ...}`, `{"refused": [[file, place, text], ...]}` or `{"failed": text}`.
After the reply to `traffic` comes a line for each message on the links, until either end leaves.
"""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from gateway.model.errors import InputError, Remark, RunError

SOCKET_NAME = "admin.sock"
MAX_REQUEST_BYTES = 2**21  # room to name every node of the largest site
_MAX_ADDRESS_BYTES = 100  # sockaddr_un has room for 108 on Linux, and 104 on the BSDs


@contextmanager
def socket_address(state_dir: Path) -> Iterator[str]:
    """A name for the socket that is short enough to bind or connect to, within the block."""
    path = os.fspath(state_dir / SOCKET_NAME)
    if len(os.fsencode(path)) <= _MAX_ADDRESS_BYTES:
        yield path
        return
    directory = os.open(state_dir, getattr(os, "O_PATH", os.O_RDONLY) | os.O_DIRECTORY)
    try:
        yield f"/proc/self/fd/{directory}/{SOCKET_NAME}"
    finally:
        os.close(directory)


def to_line(message: object) -> bytes:
    return json.dumps(message, separators=(",", ":")).encode() + b"\n"


def error_reply(error: InputError | RunError) -> dict[str, object]:
    if isinstance(error, InputError):
        return {"refused": [[each.file, each.place, each.text] for each in error.mistakes]}
    return {"failed": str(error)}


def result_of(reply: dict[str, Any]) -> Any:
    """The result in a reply, or its error raised as the gateway raised it."""
    if "refused" in reply:
        raise InputError(*(Remark(*parts) for parts in reply["refused"]))
    if "failed" in reply:
        raise RunError(reply["failed"])
    return reply["result"]
