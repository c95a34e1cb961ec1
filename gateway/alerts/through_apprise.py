"""The process that reads an Apprise URL, and sends one message to it.

The request comes as JSON on standard input. With no message, the URL is only checked. A failure is
exit status 1, with `cause; cure` on standard output. Those are always our own words: Apprise's
quote parts of the URL.
"""

import contextlib
import io
import json
import logging
import os
import re
import sys
from pathlib import Path
from typing import Any

from gateway.secret import SecretError, read_secret

_TYPES = {"error": "failure", "warning": "warning", "info": "info", "cleared": "success"}
# Chat services call everyone for `@everyone` or `<!channel>`, even in plain text.
_MENTION = re.compile(r"[@!](?=\S)")
_WORD_JOINER = "\u2060"  # invisible


class _Failure(Exception):
    pass


def main() -> int:
    request = json.load(sys.stdin)
    with contextlib.suppress(OSError):
        os.nice(5)  # loading Apprise takes a small board seconds, and reports come first
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            url = _read_url(request["url_file"], request["url_env"])
            _send(url, request["message"], request["timeout_s"])
    except _Failure as failure:
        sys.stdout.buffer.write(str(failure).encode(errors="replace"))
        return 1
    return 0


def _read_url(file: str | None, variable: str | None) -> str:
    try:
        url = read_secret("url", Path(file) if file else None, variable) or b""
    except SecretError as error:
        cure = "put the URL there, and let the gateway's user read it"
        raise _Failure(f"{error}; {cure if file else 'set it, and restart'}") from None
    return url.decode("utf-8-sig", "replace").strip()


def _send(url: str, message: dict[str, Any] | None, timeout_s: float) -> None:
    try:
        import apprise
    except ImportError:
        cure = "install motegate's extra `alerts`, or run `pip install apprise` beside it"
        raise _Failure(f"Apprise is not installed; {cure}") from None
    complaints = io.StringIO()
    logging.getLogger("apprise").addHandler(logging.StreamHandler(complaints))
    # Without the images, which a phone would fetch from Apprise's own site.
    asset = apprise.AppriseAsset(
        app_id="motegate",
        image_url_mask="",
        image_url_logo="",
        interpret_emojis=False,
        service_timeout=0,  # the gateway keeps the time
    )
    services = apprise.Apprise(asset=asset)
    is_sound = services.add(url)
    if "\n" in url or len(services) > 1:  # one that failed would have the others told twice
        raise _Failure("it has several URLs or lines; give each URL an [[alerts]] table of its own")
    if not (is_sound and len(services)):
        raise _Failure(
            "Apprise cannot use its URL; write one such as ntfys://HOST/TOPIC, "
            "or json://HOST/PATH for a webhook"
        )
    # Apprise gives up after 4 s. A slow service has the message by then, and would get it again.
    for service in services:
        service.socket_connect_timeout = service.socket_read_timeout = timeout_s
    if message and not services.notify(
        title=_without_mentions(message["title"]),
        body=_without_mentions(message["text"]),
        notify_type=apprise.NotifyType(_TYPES[message["severity"]]),
        body_format=apprise.NotifyFormat.TEXT,
    ):
        raise _Failure(_explain(complaints.getvalue()))


def _without_mentions(text: str) -> str:
    return _MENTION.sub(rf"\g<0>{_WORD_JOINER}", text)


def _explain(complaints: str) -> str:
    if status := re.search(r"\berror=([1-5]\d\d)\.$", complaints, re.MULTILINE):
        return f"the service answers with HTTP status {status[1]}; check the service, and its URL"
    if "connection error" in complaints.lower():
        return "the service cannot be reached; check the network, and the host in its URL"
    return "the service did not take it; `apprise -vv` with the same URL says why"


if __name__ == "__main__":
    sys.exit(main())
