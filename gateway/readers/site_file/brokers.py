"""The keys that name a broker and log in to it, in whichever table they stand."""

from collections.abc import Iterator, Mapping
from typing import Any
from urllib.parse import urlsplit

import voluptuous as vol

from gateway.model.settings import MqttSettings
from gateway.readers.site_file.checks import Check, flag, text, unfit

EXAMPLE_URL = '"mqtt://127.0.0.1:1883"'


def login_checks(file: Check) -> dict[str, Check]:
    return {
        "url": _broker_url,
        "client_id": text,
        "username": text,
        "password_file": file,
        "password_env": text,
        "ca_file": file,
        "cert_file": file,
        "key_file": file,
        "verify": flag,
    }


def split_login(table: Mapping[str, Any]) -> tuple[MqttSettings | None, dict[str, Any]]:
    """A checked table's broker, if it has a `url`, and its other keys."""
    names = login_checks(text)
    login = {key: value for key, value in table.items() if key in names}
    others = {key: value for key, value in table.items() if key not in names}
    return MqttSettings(**login) if "url" in login else None, others


def login_clashes(table: Mapping[str, Any], place: str) -> Iterator[tuple[str, str]]:
    """The place and the cure of each."""
    if "url" not in table:
        if table.keys() & login_checks(text).keys():
            yield f"{place}.url", f"missing; a login needs one, such as {EXAMPLE_URL}"
        return
    if table.keys() & {"password_file", "password_env"} and "username" not in table:
        yield f"{place}.username", "missing; a password needs one"
    if "key_file" in table and "cert_file" not in table:
        yield f"{place}.cert_file", "missing; a key needs its certificate"
    if table.keys() & {"ca_file", "cert_file"} and not table["url"].lower().startswith("mqtts:"):
        yield f"{place}.url", "has no TLS, though certificates are named; begin it with mqtts://"


def topic_prefix(value: Any) -> str:
    prefix = text(value)
    if set(prefix) & set("+#") or prefix.startswith("$") or prefix.endswith("/"):
        raise vol.Invalid(f"{prefix!r} will not do; leave out +, #, a leading $ and a final /")
    return prefix


def is_address(url: str, schemes: tuple[str, ...]) -> bool:
    try:
        parts = urlsplit(url)
        _ = parts.port
    except ValueError:
        return False
    return parts.scheme in schemes and bool(parts.hostname) and parts.path in ("", "/")


def _broker_url(value: Any) -> str:
    url = text(value)
    if "@" in url:  # never echo it: it may hold a password
        raise vol.Invalid("take the login out; use `username` and `password_file` instead")
    if not is_address(url, ("mqtt", "mqtts")):
        raise unfit(url, 'give "mqtt://HOST:PORT" or "mqtts://HOST:PORT"')
    return url
