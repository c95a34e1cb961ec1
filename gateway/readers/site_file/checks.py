"""Checks for the values of a TOML file, with messages that give the cure."""

from collections.abc import Callable, Collection
from pathlib import Path
from typing import Any

import voluptuous as vol

from gateway.model.errors import InputError, Remark
from gateway.model.words import suggestion

Check = Callable[[Any], Any]

_TYPES: dict[type, str] = {
    str: "this text",
    int: "this number",
    float: "this number",
    bool: "true or false",
    list: "this list",
    dict: "a table",
}


def checked(schema: vol.Schema, document: dict[str, Any], path: Path) -> dict[str, Any]:
    """Any TOML document, by its schema. Raises InputError with every mistake."""
    try:
        converted: dict[str, Any] = schema(document)
    except vol.MultipleInvalid as invalid:
        raise InputError(
            *(Remark(str(path), _place(error.path), _cure(error)) for error in invalid.errors)
        ) from None
    return converted


def _cure(error: vol.Invalid) -> str:
    if error.msg == "expected a dictionary":
        return "must be a table: a header in single brackets, with its keys below it"
    return str(error.msg)


def _place(path: list[Any]) -> str:
    return "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in path).lstrip(".")


def table(required: dict[str, str], /, **checks: Any) -> vol.Schema:
    """A TOML table. `required` gives an example for each key that must be there."""

    def unknown(key: str) -> str:
        if {f"{key}_file", f"{key}_env"} <= checks.keys():
            cure = f"put it in a file of its own, and give that file's name as `{key}_file`"
            raise vol.Invalid(f"unknown key, as a site holds no secrets; {cure}")
        raise vol.Invalid(f"unknown key; {suggestion(key, checks)}")

    keys: dict[Any, Any] = {
        vol.Required(key, msg=f"missing; add it, such as {required[key]}")
        if key in required
        else key: check
        for key, check in checks.items()
    }
    return vol.Schema({**keys, unknown: object})


def tables(each: vol.Schema) -> Check:
    """An array of tables. A list schema would stop at the first table with a mistake."""

    def check(value: Any) -> list[Any]:
        if not isinstance(value, list):
            raise vol.Invalid("must be an array of tables; write its header in double brackets")
        return list(vol.Schema({int: each})(dict(enumerate(value))).values())

    return check


def one_or_more(each: vol.Schema) -> Check:
    """A table, or an array of them. Either gives a list."""

    def check(value: Any) -> Any:
        return tables(each)(value) if isinstance(value, list) else [each(value)]

    return check


def unfit(value: Any, cure: str) -> vol.Invalid:
    """For a value of the wrong type. Only the type is named, as it may be a misplaced password."""
    kind = _TYPES.get(type(value), "a date or a time") if value != "" else "empty text"
    return vol.Invalid(f"{kind} will not do; {cure}")


def number(least: float, most: float = 1e12, *, whole: bool = False) -> Check:
    def check(value: Any) -> Any:
        if type(value) in ((int,) if whole else (int, float)) and least <= value <= most:
            return value
        kind = "a whole number" if whole else "a number"
        kind += " without quotes," if isinstance(value, str) else ""
        limits = f"from {least:g} to {most:.10g}" if most < 1e12 else f"of at least {least:g}"
        limits = "above 0" if 0 < least < 1e-9 else limits
        if type(value) in (int, float) and value > most and not limits.startswith("from"):
            limits = f"of at most {most:g}"
        if type(value) not in (int, float):
            raise unfit(value, f"give {kind} {limits}")
        raise vol.Invalid(f"{value} will not do; give {kind} {limits}")

    return check


def one_of(choices: Collection[str]) -> Check:
    def check(value: Any) -> Any:
        if isinstance(value, str) and value in choices:
            return value
        raise vol.Invalid(f"this value is unknown; {suggestion(str(value), choices)}")

    return check


def text(value: Any) -> str:
    if isinstance(value, str) and value and "\0" not in value:
        return value
    raise unfit(value, "give some text in quotes")


def texts(value: Any) -> tuple[str, ...]:
    if not isinstance(value, list):
        raise unfit(value, 'give a list, such as ["gateway.local"]')
    return tuple(map(text, value))


def names(value: Any) -> tuple[str, ...]:
    """One name, or a list of them."""
    return tuple(map(text, value)) if isinstance(value, list) and value else (text(value),)


def flag(value: Any) -> bool:
    if isinstance(value, bool):
        return value
    raise unfit(value, "give true or false, without quotes")
