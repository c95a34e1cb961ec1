"""A snapshot as Home Assistant's devices: their topics, their entities and their states.

Templates hold only words of ours. Names and troubles travel as JSON values, which are never
rendered. Home Assistant keeps a component that a later message leaves out, so each sort of device
always has the same ones.
"""

import hashlib
import json
import re
from collections.abc import Container, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, get_args

from gateway.model.health import Verdict, judge
from gateway.model.json_values import Json, finite
from gateway.model.site import Site
from gateway.model.snapshot import NodeState, NodeView, Snapshot, TargetState, TargetView
from gateway.model.troubles_json import troubles_in_brief
from gateway.model.words import printable

SITE = "site"
_KEY = re.compile(r"site|(?:node|target)-[A-Za-z0-9_-]+")
_UNSAFE = re.compile(rb"[^A-Za-z0-9-]")
_ESCAPED_MAX = 192  # the longest id of a node, with every character escaped
_NAME_MAX, _STATE_MAX = 100, 255  # Home Assistant refuses a longer state
# The state is emptied as a device is removed, and then there is no `value_json`.
_VALUE = "{{ (value_json | default({})).get('KEY') }}"
_ATTRIBUTES = "{{ {'problems': (value_json | default({})).get('problems')} | tojson }}"


def _sensor(name: str, **more: Any) -> Json:
    return {"platform": "sensor", "name": name, **more}


def _choice(name: str, *options: str) -> Json:
    return _sensor(name, device_class="enum", options=options)


_PROBLEM = {"platform": "binary_sensor", "name": "Problem", "device_class": "problem"}
_MEASURED = {"state_class": "measurement"}
# By sort of device, and then by the key of the state that each entity shows.
_ENTITIES: dict[str, dict[str, Json]] = {
    "site": {
        "life": _sensor("Life left", device_class="duration", unit_of_measurement="d", **_MEASURED),
        "health": _choice("Health", *get_args(Verdict)),
        "problem": _PROBLEM,
        "trouble": _sensor("Gravest trouble"),
    },
    "target": {"state": _choice("Coverage", *get_args(TargetState)), "problem": _PROBLEM},
    "node": {
        "charge": _sensor("Charge", device_class="battery", unit_of_measurement="%", **_MEASURED),
        "level": _sensor("Level", **_MEASURED),
        "state": _choice("State", *get_args(NodeState)),
    },
}


class Device(NamedTuple):
    """`key` is its part of a topic. A value that is None or missing in `state` shows as unknown."""

    key: str
    name: str
    state: Json


@dataclass(frozen=True)
class Topics:
    """One site's topics. No two sites on a broker share a `prefix`, so it identifies the site."""

    discovery_prefix: str
    prefix: str

    @cached_property
    def site_id(self) -> str:
        return f"motegate-{escaped(self.prefix)}"

    @property
    def availability(self) -> str:
        return self.state("availability")

    def config(self, key: str) -> str:
        return f"{self.discovery_prefix}/device/{self.site_id}/{key}/config"

    def state(self, key: str) -> str:
        return f"{self.prefix}/home_assistant/{key}"

    def key_of(self, topic: str) -> str | None:
        """None unless it is the topic of a device that this site could have announced."""
        key = topic.removesuffix("/config").rpartition("/")[2]
        return key if _KEY.fullmatch(key) and topic in (self.config(key), self.state(key)) else None


def escaped(id: str) -> str:
    """One to one, in the characters that a discovery topic may have: `a.b` is `a_2eb`."""
    raw = id.encode(errors="surrogatepass")
    spelled = _UNSAFE.sub(lambda found: b"_%02x" % found[0][0], raw).decode()
    return spelled if len(spelled) <= _ESCAPED_MAX else f"__{hashlib.sha256(raw).hexdigest()}"


def devices(snapshot: Snapshot, site: Site, announced: Container[str]) -> Iterator[Device]:
    """The site, then its targets, then its nodes."""
    name = _text(snapshot.site, _NAME_MAX)
    yield Device(SITE, name, _site_state(snapshot))
    troubled = {id for each in snapshot.troubles if each.kind != "waiting" for id in each.targets}
    for target in snapshot.targets:
        state = _target_state(
            target, awaited=snapshot.mode == "starting" and target.id not in troubled
        )
        yield Device(f"target-{escaped(target.id)}", f"{name} {_text(target.id, _NAME_MAX)}", state)
    if not (site.home_assistant and site.home_assistant.nodes):
        return
    listed = {node.id for node in site.nodes}
    for node in snapshot.nodes:
        key = f"node-{escaped(node.id)}"
        # An id that has answered no probe may be noise on the radio.
        if node.state != "new" or node.id in listed or key in announced:
            yield Device(key, f"{name} {node.id}", _node_state(node, site))


def config_payload(device: Device, topics: Topics) -> bytes:
    sort, id = device.key.partition("-")[0], f"{topics.site_id}/{device.key}"
    components = {
        key: entity | {"unique_id": f"{id}/{key}", "value_template": _VALUE.replace("KEY", key)}
        for key, entity in _ENTITIES[sort].items()
    }
    about = {"identifiers": [id], "name": device.name, "manufacturer": "motegate", "model": sort}
    if device.key == SITE:
        components["problem"] |= {
            "json_attributes_topic": topics.state(SITE),
            "json_attributes_template": _ATTRIBUTES,
        }
    else:
        about["via_device"] = f"{topics.site_id}/{SITE}"
    config = {
        "device": about,
        "origin": {"name": "motegate"},
        "state_topic": topics.state(device.key),
        "availability_topic": topics.availability,
        "components": components,
    }
    return json.dumps(config, separators=(",", ":")).encode()


def state_payload(device: Device) -> bytes:
    return json.dumps(device.state, allow_nan=False).encode()


def _site_state(snapshot: Snapshot) -> Json:
    """Figures are rounded, here and for nodes, so that they seldom change."""
    health, life_h = judge(snapshot), finite(snapshot.life_left_h)
    problems = [printable(each) for each in troubles_in_brief(health.troubles)["problems"]]
    return {
        "life": None if life_h is None else float(f"{life_h / 24:.3g}"),
        "health": health.verdict,
        "problem": "ON" if problems else "OFF",
        "trouble": problems[0][:_STATE_MAX] if problems else "all is well",
        "problems": problems,
    }


def _target_state(target: TargetView, *, awaited: bool) -> Json:
    is_well = target.state == "covered" and target.covered_by >= target.watchers
    if awaited and not is_well:  # its nodes have yet to be heard
        return {}
    return {"state": target.state, "problem": "OFF" if is_well else "ON"}


def _node_state(node: NodeView, site: Site) -> Json:
    if node.heard_ago_s is None or node.state in ("silent", "expected"):
        return {"state": node.state}
    if node.state == "flat":  # which it is still called once it has fallen silent
        hardware = site.hardware.get(node.hw)
        pace = hardware.paced(site.schedule) if hardware else site.schedule
        if node.heard_ago_s > pace.silent_after * pace.sleep_check_in_s:
            return {"state": node.state}
    charge = None if node.supply == "mains" else round(node.pct)
    return {"state": node.state, "charge": charge, "level": node.level}


def _text(text: str, most: int) -> str:
    return printable(text[:most])
