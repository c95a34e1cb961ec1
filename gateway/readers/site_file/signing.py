"""The site file's `[signing]` table."""

import re
from collections.abc import Iterator
from typing import Any

import voluptuous as vol

from firmware_proto.messages import ID_RULE, is_id
from gateway.model.errors import Remark
from gateway.model.signing import SigningSettings
from gateway.model.site import Site
from gateway.model.words import some, suggestion
from gateway.readers.site_file.checks import Check, number, table, text, unfit


def signing_schema(file: Check) -> Check:
    numbers = vol.Schema({_id: number(1, 1_000_000, whole=True)})
    return table({}, secret_file=file, secret_env=text, unsigned=_patterns, key_numbers=numbers)


def signing_clashes(keys: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """The place and the cure of each."""
    if "signing" in keys and len(keys["signing"].keys() & {"secret_file", "secret_env"}) != 1:
        yield "signing", "needs exactly one of `secret_file` and `secret_env`"


def signing_of(keys: dict[str, Any]) -> SigningSettings | None:
    return SigningSettings(**keys["signing"]) if "signing" in keys else None


def signing_warnings(site: Site) -> Iterator[Remark]:
    if not (signing := site.signing):
        return
    if signing.unsigned:
        said = (
            f"reports from {some(signing.unsigned)} are believed with no tag, so anyone who can "
            "send one can still have any node lowered; empty this list once all nodes sign"
        )
        yield Remark(str(site.path), "signing.unsigned", said)
    listed = {node.id for node in site.nodes}
    for id in sorted(signing.key_numbers.keys() - listed):
        # A stolen node is rightly out of the file, so only a likely slip of the pen is named.
        if (cure := suggestion(id, listed, " ")).strip():
            place = f"signing.key_numbers.{id}"
            yield Remark(str(site.path), place, f"is not in the node file; {cure}")


def _id(key: str) -> str:
    if is_id(key):
        return key
    raise vol.Invalid(f"is no node's id, which is {ID_RULE}")


def _patterns(value: Any) -> tuple[str, ...]:
    if isinstance(value, list):
        patterns = tuple(str(each) if type(each) is int else text(each) for each in value)
        if all(is_id(re.sub(r"[*?]", "x", each)) for each in patterns):
            return patterns
    raise unfit(value, 'give a list of ids, such as ["n3", "old-*"]')
