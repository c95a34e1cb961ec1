"""Keeping a URL that may be a secret out of what is said about the site file.

An Apprise URL is a secret as a whole, and any other may hold a login. One that is under the wrong
key would be quoted by that key's check, and so reach a terminal, the log and the dashboard.
"""

import re
from collections.abc import Iterable, Iterator

from gateway.model.errors import Remark

# Only a server's address: no login, no path, and a scheme that Apprise gives no topic as its host.
_HARMLESS = re.compile(r"(mqtts?|tcp|wss?|https?|socket|rfc2217)://[\w.:\[\]-]*/?", re.IGNORECASE)
_URL = re.compile(r"(\w+)://\S.*")


def redacted(remarks: Iterable[Remark], document: object) -> tuple[Remark, ...]:
    """The remarks, with only the scheme left of each such URL in the TOML document."""
    urls = [url for text in _texts(document) if (url := _URL.search(text))]
    urls = [url for url in urls if not _HARMLESS.fullmatch(url[0])]

    def redact(said: str) -> str:
        for url in sorted(urls, key=lambda url: -len(url[0])):  # one may begin another
            for spelling in (url[0], repr(url[0])[1:-1]):
                said = said.replace(spelling, f"{url[1]}://...")
        return said

    return tuple(Remark(each.file, redact(each.place), redact(each.text)) for each in remarks)


def _texts(document: object) -> Iterator[str]:
    pending = [document]
    while pending:
        match pending.pop():
            case str(text):
                yield text
            case dict(table):
                pending += [*table, *table.values()]
            case list(values):
                pending += values
