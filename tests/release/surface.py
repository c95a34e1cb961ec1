"""The public surface, a line for each name. `python -m tests.release.surface` records it."""

import enum
import inspect
import json
import re
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import get_args

import click
import voluptuous as vol
from click.testing import CliRunner

import firmware_proto
import gateway
import sim_nodes
from firmware_proto import Command, Form, Report, encode
from firmware_proto.framing import Noise
from firmware_proto.signing import KEY_BYTES, sign
from gateway.alerts.delivery import variables_of
from gateway.alerts.wording import Message
from gateway.analysis.battery_fit import Fit
from gateway.analysis.exports import plan_rows, site_to_json
from gateway.cli import main as motegate
from gateway.cli.commands import curve
from gateway.links.dialects.dialect import Noted, Publication, Said, Uplink
from gateway.links.dialects.sightings import sight_news
from gateway.links.sightings import sight_link, sight_message, sight_noise
from gateway.model.battery import named_curve
from gateway.model.devices import DeviceState
from gateway.model.events import SEVERITIES
from gateway.model.geometry import Origin
from gateway.model.networks import ServerReadings
from gateway.model.plan import StepDown
from gateway.model.snapshot import Mode, NodeState, TargetState
from gateway.model.snapshot_detail import detail_to_json
from gateway.model.snapshot_json import snapshot_to_json
from gateway.model.troubles import TroubleKind
from gateway.readers.coordinates.spacing import extent_of
from gateway.readers.site_file import schema
from gateway.web import metrics, routes, server
from sim_nodes.cli import main as motesim
from sim_nodes.field import scenario
from tests.control.bench import Bench
from tests.snapshots import ailing, snapshot
from tests.support import ROOT, small_site

RECORD = Path(__file__).with_name("surface.txt")
_BY_BATTERY = "carry_today", "carry_then"
# One node, half spent: it needs a new battery for the date, and is flat again by then.
_ONE_NODE = {
    "site.toml": 'nodes = "nodes.csv"\ntargets = "targets.csv"\n'
    "[hardware.default]\nrange_m = [10]\ndraw_ma = [1]\ncapacity_mah = 1000\n",
    "nodes.csv": "id,lat,lon,pct\na,51.5,-0.12,50\n",
    "targets.csv": "id,lat,lon\ngate,51.50001,-0.12\n",
}


def commands():
    for program in (motegate, motesim):
        context = click.Context(program)
        for name in program.list_commands(context):
            params = program.get_command(context, name).params
            arguments = [p.name for p in params if isinstance(p, click.Argument)]
            yield " ".join(["command", program.name, name, *arguments])
            for param in params:
                choices = getattr(param.type, "choices", ())
                for word in [*param.opts, *(f"{param.opts[0]}={choice}" for choice in choices)]:
                    if word.startswith("-") or "=" in word:
                        yield f"command {program.name} {name} {word}"


def keys_of(check, place):
    """The keys of a schema. Those of arrays and of file tables lie in their checks' closures."""
    if isinstance(check, vol.Schema):
        check = check.schema
    if isinstance(check, dict):
        for key, inner in check.items():
            if key is str or isinstance(key, str | vol.Required):
                yield (name := f"{place}.{'NAME' if key is str else key}")
                yield from keys_of(inner, name)
    elif isinstance(check, vol.All):
        for each in check.validators:
            yield from keys_of(each, place)
    elif inspect.isfunction(check):
        for name, value in inspect.getclosurevars(check).nonlocals.items():
            if isinstance(value, vol.Schema):
                yield from keys_of(value, place)
            elif name == "choices":
                yield from (f"{place}={choice}" for choice in value)


def json_keys(value, place):
    if isinstance(value, list):
        for item in value:
            yield from json_keys(item, f"{place}[]")
    elif isinstance(value, dict) and not place.endswith(("levels", "dropped", *_BY_BATTERY)):
        for key, inner in value.items():
            yield f"{place}.{key}"
            yield from json_keys(inner, f"{place}.{key}")


def printed_keys(command, *options):
    with tempfile.TemporaryDirectory() as folder:
        for name, text in _ONE_NODE.items():
            Path(folder, name).write_text(text)
        words = [command, f"{folder}/site.toml", "--json", "--seconds", "600", *options]
        done = CliRunner().invoke(motegate, words, catch_exceptions=False)
    return json_keys(json.loads(done.stdout), f"json {command}")


def sniffed():
    """A line of `sniff --json` of each kind, with every key that it can have."""

    def full(kind, **keys):
        return kind(**dict.fromkeys(kind._fields, 1) | keys)

    report, message = full(Report, hw="a"), Publication("topic", b"")
    signed = sign(bytes(KEY_BYTES), encode(report))
    payloads = encode(report._replace(pct=-1)), encode(full(Command)), signed, b"junk"
    yield from (sight_message("link", "1", payload) for payload in payloads)
    yield sight_noise("link", None, Noise(b"", damaged=False))
    yield sight_link("link", "")
    for news in (
        Uplink("1", report, Form.TINY, None, full(ServerReadings)),
        Said("1", full(DeviceState, ignored=None)),
        Noted("1", "remark"),
    ):
        yield sight_news("link", message, news)


def signature(function):
    """A recorded list of arguments still holds if only optional ones have been added after it."""
    parameters = inspect.signature(function).parameters.values()
    positional = [p for p in parameters if p.kind == p.POSITIONAL_OR_KEYWORD]
    required = sum(p.default is p.empty for p in positional)
    for length in range(required, len(positional) + 1):
        spelled = f"({', '.join(p.name for p in positional[:length])})"
        if (
            length == len(positional)
            or f".{function.__qualname__}{spelled}\n" in RECORD.read_text()
        ):
            yield spelled
    yield from (f" {p.name}=" for p in parameters if p.kind == p.KEYWORD_ONLY)


def python():
    for package in (firmware_proto, gateway, sim_nodes):
        for name in package.__all__:
            thing, place = getattr(package, name), f"python {package.__name__}.{name}"
            yield place
            if name == "Site":  # it is only handed from one function to another
                continue
            if not (inspect.isclass(thing) and issubclass(thing, enum.Enum | Exception)):
                yield from (place + part for part in signature(thing))
            for member, value in inspect.getmembers(thing) if inspect.isclass(thing) else ():
                if (
                    not member.startswith("_")
                    and not hasattr(Exception, member)
                    and not hasattr(tuple, member)
                    and member not in ("name", "value")
                ):
                    parts = signature(value) if inspect.isfunction(value) else [""]
                    yield from (f"{place}.{member}{part}" for part in parts)


def surface():
    plan = gateway.plan_site(small_site(), iterations=0)
    header = (ROOT / "firmware_proto/c/motegate.h").read_text()
    steps = (StepDown(1, "gate", 0),)
    with_date = replace(ailing(), date_in_h=1, vital_left_h=1, step_downs=steps)
    fit = Fit(named_curve("nimh"), ("a",), 1, 1, 1, ())
    return sorted(
        {
            *commands(),
            *keys_of(schema._site_schema(Path()), "key site"),
            *keys_of(scenario._SCHEMA, "key scenario"),
            *json_keys(snapshot_to_json(snapshot()), "json status"),
            *json_keys(snapshot_to_json(ailing()), "json status"),
            *json_keys(snapshot_to_json(snapshot(origin=Origin(0, 0))), "json status"),
            *json_keys(detail_to_json(Bench().controller.detail("node", "a")), "json detail"),
            *json_keys(snapshot_to_json(with_date), "json status"),
            *printed_keys("plan"),
            *json_keys(
                replace(plan, step_downs=steps).as_json()["step_downs"], "json plan.step_downs"
            ),
            *json_keys(curve.to_json(fit, "default"), "json curve"),
            *(key for line in sniffed() for key in json_keys(line, "json sniff")),
            *(f"json sniff.kind={line['kind']}" for line in sniffed()),
            "json sniff.missed",  # a running gateway adds it for a watcher that lags
            *(f"variable {name}" for name in variables_of(Message("site", "info", "", ""))),
            *printed_keys("advise", "--until", "950h"),
            *json_keys(site_to_json(small_site()), "json check"),
            *json_keys({"field": extent_of(small_site())._asdict()}, "json check"),
            f"csv plan {','.join(next(plan_rows(plan)))}",
            *(f"event {kind}" for kind in SEVERITIES),
            *(f"trouble {kind}" for kind in get_args(TroubleKind)),
            *(
                f"state {word}"
                for kind in (Mode, NodeState, TargetState)
                for word in get_args(kind)
            ),
            *(f"route {path}" for path in (*routes._VIEWS, *routes._DETAILS, server.STEER_PATH)),
            *(
                f"metric {name}"
                for name in re.findall(r"# TYPE (.*)", metrics.render(with_date).decode())
            ),
            *(f"c {name}" for name in re.findall(r"\b(?:mg|MG)_\w*[^\W_]\b", header)),
            *python(),
        }
    )


if __name__ == "__main__":
    RECORD.write_text("\n".join(sorted({*surface(), *RECORD.read_text().splitlines()})) + "\n")
