"""The site file's `[[lorawan]]` tables."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import voluptuous as vol

from gateway.model.errors import Remark
from gateway.model.networks import MAX_DOWNLINKS, LorawanSettings
from gateway.model.site import DEFAULT_HW, Site
from gateway.model.words import some, suggestion
from gateway.readers.columns import is_id_like
from gateway.readers.positions.position_file import PositionFile
from gateway.readers.remarks import Remarks
from gateway.readers.site_file.brokers import EXAMPLE_URL, login_checks, login_clashes, split_login
from gateway.readers.site_file.checks import Check, names, number, one_of, table, tables, text

_EUI = re.compile(r"[0-9a-fA-F]{16}")
_DEVICE_ID = re.compile(r"[a-z0-9-]+")
_APPLICATION_ID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")
_AN_ID = "5b0c1f3e-0000-4000-8000-00000000a001"
# How each server names a device in its topics.
_NAMING = {
    "chirpstack": (_EUI, "ChirpStack names a node by its DevEUI, of 16 hexadecimal digits"),
    "things-stack": (
        _DEVICE_ID,
        "The Things Stack names a node by its device id, in small letters, digits and dashes",
    ),
}


def lorawan_schema(file: Check) -> Check:
    return tables(
        table(
            {"server": '"chirpstack"', "url": EXAMPLE_URL, "application": f'"{_AN_ID}"'},
            server=one_of(("chirpstack", "things-stack")),
            application=_topic_level,
            f_port=number(1, 223, whole=True),
            # A probe, a raise and a lowering, with one to spare.
            downlinks_a_day=number(4, MAX_DOWNLINKS, whole=True),
            hw=names,
            **login_checks(file),
        )
    )


def lorawan_clashes(keys: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """The place and the cure of each."""
    seen = set()
    for k, each in enumerate(keys.get("lorawan", ()), 1):
        place = f"lorawan[{k}]"
        yield from login_clashes(each, place)
        for hw in each.get("hw", ()):
            if hw not in keys["hardware"]:
                cure = suggestion(hw, keys["hardware"], "add it to the site")
                yield f"{place}.hw", f"there is no table [hardware.{hw}]; {cure}"
        if (which := (each["url"].rstrip("/"), each["server"], each["application"])) in seen:
            yield f"{place}.application", "is named twice for this server; name it once"
        seen.add(which)


def with_lorawan(
    site: Site, keys: dict[str, Any], nodes: PositionFile | None, remarks: Remarks
) -> Site:
    euis = tuple(n.id for n in site.nodes if n.id != n.id.lower() and _EUI.fullmatch(n.id))
    in_use, networks = {node.hw or DEFAULT_HW for node in site.nodes}, []
    for k, each in enumerate(keys.get("lorawan", ()), 1):
        broker, others = split_login(each)
        assert broker
        hw = others.get("hw", site.hardware)
        longest_s = max(site.hardware[name].paced(site.schedule).sleep_check_in_s for name in hw)
        networks.append(
            LorawanSettings(broker=broker, euis=euis, longest_check_in_s=longest_s, **others)
        )
        if in_use and in_use.isdisjoint(hw):
            cure = "no listed node has it; name it in the node file's `hw` column"
            remarks.warnings.append(Remark(str(site.path), f"lorawan[{k}].hw", cure))
        if odd := _odd_application(each):
            remarks.warnings.append(Remark(str(site.path), f"lorawan[{k}].application", odd))
    site = replace(site, lorawan=tuple(networks))
    if nodes:
        remarks.warnings += _odd_ids(site, nodes)
    return site


def _odd_application(link: dict[str, Any]) -> str | None:
    """A broker takes a subscription to any topic, so nothing else would show this mistake."""
    application, username = link["application"], link.get("username", "")
    if link["server"] == "chirpstack" and not _APPLICATION_ID.fullmatch(application):
        return f"ChirpStack's topics have the application's id, such as {_AN_ID}; give that"
    if link["server"] == "things-stack" and username.startswith(f"{application}@"):
        return "The Things Stack's topics have the tenant too; give the same as `username`"
    return None


def _odd_ids(site: Site, nodes: PositionFile) -> Iterator[Remark]:
    """A warning for each server that will not name its nodes as the node file does."""
    for link in site.lorawan:
        pattern, rule = _NAMING[link.server]
        its = [e for e in nodes.entries if not link.hw or (e.hw or DEFAULT_HW) in link.hw]
        odd = [entry for entry in its if not pattern.fullmatch(entry.id)]
        # Beside other links, some of these may be on those.
        if not odd or (len(site.links) > 1 and len(odd) < len(its)):
            continue
        fits = (
            name
            for k, name in enumerate(nodes.columns)
            if is_id_like(name) and all(pattern.fullmatch(e.row.cells[k]) for e in its)
        )
        cure = "list them so"
        if name := next(fits, None):
            cure = "if that is the column, write " + nodes.source.toml_with(f'id = "{name}"')
        text = f"{rule}, which {some([entry.id for entry in odd], 3)} cannot be; {cure}"
        yield nodes.source.remark("", text)


def _topic_level(value: Any) -> str:
    if set(level := text(value)) & set("+#/"):
        raise vol.Invalid(f"{level!r} will not do; give it as in the topics, with no +, # or /")
    return level
