"""The site file's `[[devices]]` tables: their keys, and which nodes they are about."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import voluptuous as vol

from firmware_proto.messages import ID_RULE
from gateway.model.devices import BRACES, Device, DeviceSettings, Value, level_of
from gateway.model.errors import InputError, Remark
from gateway.model.settings import MqttSettings, ScheduleSettings, SerialSettings
from gateway.model.site import DEFAULT_HW, MAX_LEVELS, Node, Site
from gateway.model.words import suggestion
from gateway.readers.positions.position_file import PositionFile
from gateway.readers.site_file.brokers import (
    EXAMPLE_URL,
    login_checks,
    login_clashes,
    split_login,
    topic_prefix,
)
from gateway.readers.site_file.checks import (
    Check,
    flag,
    names,
    number,
    one_of,
    one_or_more,
    table,
    tables,
    text,
    unfit,
)
from gateway.readers.site_file.device_presets import FIELD_KEYS, PRESETS, TableError, settings_of

_LATEST_S = 30 * 86400
_TOPIC_MAX_BYTES = 1000
_LEVEL_EXAMPLES = {
    "esphome": '"number/level"',
    "tasmota": '"POWER"',
    "zigbee2mqtt": '"motion_sensitivity"',
}


def devices_schema(file: Check) -> Check:
    a_topic = {"topic": '"sensors/{id}/set"'}
    payload = vol.All(str, msg="must be text in quotes; put JSON in single quotes")
    elsewhere = table({"topic": '"sensors/{id}/battery"'}, topic=_topic, field=text)

    def field(value: Any) -> Any:
        return elsewhere(value) if isinstance(value, dict) else text(value)

    return tables(
        table(
            {"hw": '"default"'},
            preset=one_of(PRESETS),
            hw=names,
            topic=_topic,
            base_topic=topic_prefix,
            **dict.fromkeys(FIELD_KEYS, field),
            values=_values,
            set=one_or_more(table(a_topic, topic=_topic, payload=payload, levels=_levels)),
            ask=one_or_more(table(a_topic, topic=_topic, payload=payload)),
            late_s=number(0.001, _LATEST_S),
            in_order=flag,
            settle_s=number(0, 3600),
            own_word=flag,
            **login_checks(file),
        )
    )


def devices_clashes(keys: dict[str, Any]) -> Iterator[tuple[str, str]]:
    """The place and the cure of each."""
    taken = {hw: "[[lorawan]]" for each in keys.get("lorawan", ()) for hw in each.get("hw", ())}
    for k, each in enumerate(keys.get("devices", ()), 1):
        place = f"devices[{k}]"
        yield from login_clashes(each, place)
        if "url" not in each and not keys.get("mqtt"):
            yield f"{place}.url", f"missing; add it, such as {EXAMPLE_URL}, or an [mqtt] table"
        for hw in each["hw"]:
            if hw not in keys["hardware"]:
                cure = suggestion(hw, keys["hardware"], "add it to the site")
                yield f"{place}.hw", f"there is no table [hardware.{hw}]; {cure}"
            elif hw in taken:
                cure = "a node has one link, so give each kind a hardware table of its own"
                yield f"{place}.hw", f"{hw} is also named by {taken[hw]}; {cure}"
            taken[hw] = place
        hardware = {hw: keys["hardware"][hw] for hw in each["hw"] if hw in keys["hardware"]}
        mistakes = [*_level_clashes(each, hardware), *_other_clashes(each)]
        if not mistakes:
            try:
                settings_of(each, MqttSettings(""), ())
            except TableError as error:
                mistakes.append(error.args)
        yield from ((f"{place}.{key}", cure) for key, cure in mistakes)


def _level_clashes(each: dict[str, Any], hardware: dict[str, Any]) -> Iterator[tuple[str, str]]:
    if fixed := [hw for hw, keys in hardware.items() if keys.get("always_on")]:
        if len(fixed) < len(hardware):
            yield "hw", f"{fixed[0]} is always on, and others are not; give it its own [[devices]]"
        else:
            for key in sorted(each.keys() & {"level", "values", "set"}):
                yield key, f"means nothing, as {fixed[0]} is always on; take it out"
        return
    if "level" not in each:
        example = _LEVEL_EXAMPLES.get(each.get("preset", ""), '"level"')
        cure = f"add it, such as {example}, or set always_on = true in the hardware table"
        yield "level", f"missing; {cure}"
    if "values" not in each:
        yield "values", 'missing; give what `level` reads at each level from 0, as ["OFF", "ON"]'
        return
    for hw, keys in hardware.items():
        if (given := len(each["values"])) != (top := len(keys["draw_ma"])) + 1:
            cure = f"give {top + 1}, for levels 0 to {top} of [hardware.{hw}]"
            yield "values", f"has {given} entries; {cure}"


def _other_clashes(each: dict[str, Any]) -> Iterator[tuple[str, str]]:
    if "preset" not in each and not each.get("own_word"):
        cure = (
            "name a `preset`; or set own_word = true, if these topics carry only what the device "
            "has just sent, and never a bridge's echo of a set or copy from its cache"
        )
        yield "own_word", f"nothing shows that these messages can be believed; {cure}"
    if "preset" in each and "own_word" in each:
        yield "own_word", "means nothing with a preset, which judges that itself; take it out"
    for one, other in (("x", "y"), ("y", "x"), ("lat", "lon"), ("lon", "lat")):
        if one in each and other not in each:
            yield other, f"missing; a position needs it as well as `{one}`"
    for one, other in (("mv", "volts"), ("x", "lat")):
        if one in each and other in each:
            yield other, f"says the same as `{one}`; keep one of the two"


def devices_of(
    keys: dict[str, Any],
    listed: Sequence[Node],
    file: PositionFile | None,
    ports: Sequence[SerialSettings],
    path: Path,
) -> tuple[DeviceSettings, ...]:
    """Raises InputError."""
    found: list[DeviceSettings] = []
    owners: dict[tuple[str, str], tuple[str, bool]] = {}
    on_ports = {port.node for port in ports}
    for k, each in enumerate(keys.get("devices", ()), 1):
        broker = split_login(each)[0] or split_login(keys["mqtt"][0])[0]
        assert broker
        try:
            settings = settings_of(each, broker, ())
            settings = replace(settings, devices=tuple(_devices(settings, keys, listed, file)))
            if twice := sorted(settings.nodes & on_ports):
                raise TableError("hw", f"{twice[0]} also has a serial port; a node has one link")
            _check_topics(settings, owners)
        except TableError as error:
            key, cure = error.args
            raise InputError(Remark(str(path), f"devices[{k}].{key}", cure)) from None
        found.append(settings)
    return tuple(found)


def devices_warnings(site: Site, path: Path) -> Iterator[Remark]:
    for k, settings in enumerate(site.devices, 1):
        if settings.field("pct") or not (field := settings.field("volts") or settings.field("mv")):
            continue
        for hw in settings.hw:
            kind = site.hardware[hw]
            if not kind.battery and (kind.supply, kind.charge) == ("battery", "read"):
                cure = f'add one to [hardware.{hw}], such as battery = "li-ion"'
                cause = "means nothing without a discharge curve"
                yield Remark(str(path), f"devices[{k}].{field.key}", f"{cause}; {cure}")


def _devices(
    settings: DeviceSettings,
    keys: dict[str, Any],
    listed: Sequence[Node],
    file: PositionFile | None,
) -> Iterator[Device]:
    nodes = [node for node in listed if (node.hw or DEFAULT_HW) in settings.hw]
    if not nodes:
        cure = "list each device in the node file, with that name in its `hw` column"
        raise TableError("hw", f"no listed node has {' or '.join(settings.hw)}; {cure}")
    messages = [part for each in (*settings.sets, settings.asks) for m in each for part in m]
    templates = settings.topic, *(field.topic for field in settings.fields), *messages
    in_braces = {name.lower() for each in templates for name in BRACES.findall(each)}
    if "id" in in_braces and file and "id" not in file.roles:
        cause = "needs each device's id, but the node file has no column that is fit for ids"
        cure = f"give each row its own, of {ID_RULE}, and put a freer name in another column"
        raise TableError("topic", f'{cause}; {cure}, as for "zigbee2mqtt/{{name}}"')
    named = sorted(in_braces - {"id"})
    columns = [column.lower() for column in file.columns] if file else []
    for name in named:
        if name not in columns:
            cure = suggestion(name, dict.fromkeys(("id", *columns)))
            raise TableError("topic", f"the node file has no column {name!r}; {cure}")
    rows = {entry.id: entry.row.cells for entry in file.entries} if file else {}
    for node in nodes:
        cells = tuple((name, rows[node.id][columns.index(name)]) for name in named)
        for name, cell in cells:
            if not cell:
                raise TableError("topic", f"{node.id} has no {name!r}; fill it in the node file")
        yield Device(node.id, _check_in_s(keys, keys["hardware"][node.hw or DEFAULT_HW]), cells)


def _check_in_s(keys: dict[str, Any], hardware: Mapping[str, Any]) -> float:
    for pace in (hardware, keys.get("schedule", {})):
        if seconds := pace.get("sleep_check_in_s") or pace.get("check_in_s"):
            return float(seconds)
    return ScheduleSettings.check_in_s


def _check_topics(
    settings: DeviceSettings, owners: dict[tuple[str, str], tuple[str, bool]]
) -> None:
    """`owners` has, for each broker and topic, its device and whether that one reports on it."""
    heard = {*settings.own_topics, *(field.topic for field in settings.fields if field.topic)}
    sent = {message.topic for each in (*settings.sets, settings.asks) for message in each}
    url, told = settings.broker.url.rstrip("/"), dict[object, str]()
    for device in settings.devices:
        for template, reports in (*((t, True) for t in sorted(heard)), *((t, False) for t in sent)):
            topic = device.fill(template)
            is_odd = any(topic.count(mark) != template.count(mark) for mark in "+#\0")
            if is_odd or len(topic.encode()) > _TOPIC_MAX_BYTES or not topic.isprintable():
                cure = "keep it short, with no +, # or control character"
                raise TableError("topic", f"{device.id} would have {topic[:80]!r}; {cure}")
            owner, owner_reports = owners.setdefault((url, topic), (device.id, reports))
            if owner_reports != reports:
                cure = "a set would pass for the device's own word, so use two topics"
                raise TableError("set", f"goes to {topic!r}, where {owner} reports; {cure}")
            if reports and owner != device.id:
                cure = "put {id}, or a column of the node file, in braces"
                raise TableError("topic", f"{owner} and {device.id} share {topic!r}; {cure}")
        for messages in settings.sets:
            for message in messages:
                filled = tuple(map(device.fill, message))
                if (owner := told.setdefault(filled, device.id)) != device.id:
                    cure = "put {id}, or a column of the node file, in braces"
                    raise TableError("set", f"is the same for {owner} and {device.id}; {cure}")


def _topic(value: Any) -> str:
    topic = text(value)
    if set(topic) & set("+#") or topic.startswith("$"):
        raise vol.Invalid(f"{topic!r} will not do; leave out +, # and a leading $, and use {{id}}")
    if set(BRACES.sub("", topic)) & set("{}"):
        raise vol.Invalid(f"{topic!r} has a stray brace; put a column's name in a pair, as {{id}}")
    return topic


def _values(value: Any) -> tuple[Value, ...]:
    def is_sound(each: Any) -> bool:
        return bool(each) if isinstance(each, str) else type(each) in (bool, int, float)

    if not (isinstance(value, list) and len(value) <= MAX_LEVELS + 1 and all(map(is_sound, value))):
        raise vol.Invalid('give a list of words or numbers from level 0, such as ["OFF", "ON"]')
    for level, each in enumerate(value):
        if isinstance(each, float) and not math.isfinite(each):
            raise vol.Invalid(f"{each} will not do; give a finite number")
        if level_of(each, value) != level:
            cure = "give each level a value of its own, so that the device's word tells them apart"
            raise vol.Invalid(f"has {each!r} twice; {cure}")
    return tuple(value)


def _levels(value: Any) -> tuple[int, ...]:
    if not (isinstance(value, list) and value):
        raise unfit(value, "give a list of levels, such as [1, 2]")
    return tuple(map(number(0, MAX_LEVELS, whole=True), value))
