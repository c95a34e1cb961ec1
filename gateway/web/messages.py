"""A request and its reply, with no socket in sight."""

import gzip
from collections.abc import Mapping
from dataclasses import dataclass, field
from http import HTTPStatus

TEXT = "text/plain; charset=utf-8"
JSON = "application/json"
_WORTH_GZIP_BYTES = 1024


@dataclass(frozen=True)
class Request:
    """Header names are in lower case. `peer` is the address that it came from."""

    method: str
    path: str
    query: Mapping[str, str]
    headers: Mapping[str, str]
    body: bytes = b""
    peer: str = ""


@dataclass(frozen=True)
class Reply:
    """`gzipped` is the same body compressed, for clients that accept that."""

    status: HTTPStatus
    content_type: str
    body: bytes
    gzipped: bytes | None = None
    headers: Mapping[str, str] = field(default_factory=dict)


def document(content_type: str, body: bytes, status: HTTPStatus = HTTPStatus.OK) -> Reply:
    """A reply that is made once and sent many times."""
    gzipped = gzip.compress(body, compresslevel=3) if len(body) > _WORTH_GZIP_BYTES else None
    return Reply(status, content_type, body, gzipped)


def refusal(status: HTTPStatus, cure: str, headers: Mapping[str, str] | None = None) -> Reply:
    body = f"{status.value} {status.phrase}: {cure}\n".encode(errors="replace")
    return Reply(status, TEXT, body, headers=headers or {})
