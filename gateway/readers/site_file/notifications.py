"""The site file's `[home_assistant]` and `[[alerts]]` tables.

No message here repeats a value that could be an Apprise URL, which is a secret.
"""

import re
from collections.abc import Iterator
from pathlib import Path, PurePath
from typing import Any, get_args

import voluptuous as vol

from gateway.model.events import Severity
from gateway.model.settings import AlertSettings, HomeAssistantSettings
from gateway.readers.site_file.brokers import topic_prefix
from gateway.readers.site_file.checks import Check, flag, number, one_of, one_or_more, table

MAX_ALERTS = 16
_WAYS = ("url_file", "url_env", "command")


def home_assistant_schema() -> Check:
    return table({}, discovery_prefix=topic_prefix, nodes=flag)


def alerts_schema(file: Check) -> Check:
    def url_file(value: Any) -> Any:
        return file(_no_url(value, "put the URL in a file, and give that file's name in quotes"))

    return one_or_more(
        table(
            {},
            name=lambda value: _no_url(value, 'give a name in quotes, such as "phone"'),
            url_file=url_file,
            url_env=_variable,
            command=_command,
            severity=one_of(get_args(Severity)),
            after_s=number(0.01, 3600),
            timeout_s=number(0.01, 3600),
        )
    )


def notification_clashes(keys: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """The place and the cure of each."""
    if "home_assistant" in keys and not keys.get("mqtt"):
        yield "home_assistant", "needs a broker; add [mqtt], with the one that Home Assistant uses"
    tables, names = keys.get("alerts", ()), set()
    if len(tables) > MAX_ALERTS:
        yield "alerts", f"has {len(tables)} tables; keep to {MAX_ALERTS}"
    for k, each in enumerate(tables, 1):
        if len(each.keys() & _WAYS) != 1:
            yield f"alerts[{k}]", "needs exactly one of `url_file`, `url_env` and `command`"
        elif (name := _name(each)) in names:
            yield f"alerts[{k}].name", f"{name!r} is taken by an earlier table; give it its own"
        else:
            names.add(name)


def home_assistant_of(keys: dict[str, Any]) -> HomeAssistantSettings | None:
    return HomeAssistantSettings(**keys["home_assistant"]) if "home_assistant" in keys else None


def alerts_of(keys: dict[str, Any], folder: Path) -> Iterator[AlertSettings]:
    for each in keys.get("alerts", ()):
        settled = {"name": _name(each), **each}
        if (command := each.get("command")) and "/" in command[0]:
            settled["command"] = (str(folder / command[0]), *command[1:])
        yield AlertSettings(**settled)


def _name(table: dict[str, Any]) -> str:
    """Not the table's number: what a service has been told must outlast a change of order."""
    way = table.get("url_file") or table.get("url_env") or table["command"][0]
    return str(table.get("name", PurePath(way).name))


def _no_url(value: Any, cure: str) -> str:
    if isinstance(value, str) and value and "\0" not in value and "://" not in value:
        return value
    raise vol.Invalid(f"will not do; {cure}")


def _variable(value: Any) -> str:
    if isinstance(value, str) and re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", value):
        return value
    raise vol.Invalid('will not do; give the name of a variable, such as "ALERT_URL"')


def _command(value: Any) -> tuple[str, ...]:
    cure = 'give the program and its arguments as a list, such as ["logger", "-t", "motegate"]'
    words = value if isinstance(value, list) else []
    if not words or not all(isinstance(word, str) and "\0" not in word for word in words):
        raise vol.Invalid(f"will not do, as no shell reads it; {cure}")
    return (_no_url(words[0], cure), *words[1:])
