"""The site file's `[[lorawan]]` tables."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import voluptuous as vol

from gateway.model.errors import Remark
from gateway.model.networks import MAX_DOWNLINKS, LorawanSettings
from gateway.model.site import DEFAULT_HW, Site
from gateway.model.words import suggestion
from gateway.readers.remarks import Remarks
from gateway.readers.site_file.brokers import EXAMPLE_URL, login_checks, login_clashes, split_login
from gateway.readers.site_file.checks import Check, names, number, one_of, table, tables, text

_EUI = re.compile(r"[0-9a-fA-F]{16}")


def lorawan_schema(file: Check) -> Check:
    return tables(
        table(
            {"server": '"chirpstack"', "url": EXAMPLE_URL, "application": '"orchard@ttn"'},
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


def with_lorawan(site: Site, keys: dict[str, Any], remarks: Remarks) -> Site:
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
    return replace(site, lorawan=tuple(networks))


def _topic_level(value: Any) -> str:
    if set(level := text(value)) & set("+#/"):
        raise vol.Invalid(f"{level!r} will not do; give it as in the topics, with no +, # or /")
    return level
