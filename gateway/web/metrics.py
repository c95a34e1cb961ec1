"""A snapshot as Prometheus metrics, in base units. Other programs rely on the names."""

from collections.abc import Iterable, Iterator, Mapping
from typing import get_args

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from gateway.model.folding import by_kind, subjects_of
from gateway.model.health import Verdict, judge
from gateway.model.snapshot import Mode, NodeState, Snapshot, TargetState
from gateway.model.snapshot_json import summary_to_json
from gateway.model.troubles import TroubleKind

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
# Enough names for an alert to say what is wrong. Past that, `motegate_troubles` has the count.
NAMED_OF_A_KIND = 100

_BOUND_HELP = "No schedule lasts longer, with the charge and reach that the gateway counts on."
_REST_HELP = "Only once full coverage is over: how long the plan covers the other targets."


def render(snapshot: Snapshot) -> bytes:
    registry = CollectorRegistry(auto_describe=False)
    registry.register(_Field(snapshot))
    ProcessCollector(registry=registry)
    return generate_latest(registry)


class _Field(Collector):
    def __init__(self, snapshot: Snapshot) -> None:
        self._snapshot = snapshot

    def collect(self) -> Iterable[Metric]:
        for part in (_of_gateway, _of_troubles, _of_links, _of_targets_and_nodes):
            yield from part(self._snapshot)


def _of_gateway(snapshot: Snapshot) -> Iterator[Metric]:
    summary = summary_to_json(snapshot)
    info = GaugeMetricFamily("motegate_info", "Always 1.", labels=["site", "scheduler"])
    info.add_metric([snapshot.site, snapshot.scheduler], 1)
    yield info
    modes = {mode: mode == snapshot.mode for mode in get_args(Mode)}
    yield _labelled("mode", "1 for the gateway's mode.", "mode", modes)
    verdicts = {verdict: verdict == summary["health"] for verdict in get_args(Verdict)}
    yield _labelled("health", "1 for the field's health.", "health", verdicts)
    targets = {state: summary["targets"][state] for state in get_args(TargetState)}
    yield _labelled("targets", "Targets in each state.", "state", targets)
    nodes = {state: summary["nodes"][state] for state in get_args(NodeState)}
    yield _labelled("nodes", "Nodes in each state.", "state", nodes)
    yield _gauge("nodes_sensing", "Nodes at level 1 or above.", summary["nodes"]["sensing"])
    yield _gauge("uptime_seconds", "Time since the gateway started.", snapshot.uptime_s)
    for name, text, hours in (
        ("life_left_seconds", "How long the plan covers the targets.", snapshot.life_left_h),
        ("life_bound_seconds", _BOUND_HELP, snapshot.bound_h),
        ("rest_left_seconds", _REST_HELP, snapshot.rest_left_h),
        (
            "vital_left_seconds",
            "How long the plan covers the most vital targets.",
            snapshot.vital_left_h,
        ),
        ("date_in_seconds", "Only with a date: the time until it.", snapshot.date_in_h),
    ):
        if hours is not None:
            yield _gauge(name, text, hours * 3600)
    for name, text, number in (
        ("rounds", "Rounds of the scheduler.", snapshot.rounds),
        ("reports", "Fresh reports taken.", snapshot.reports),
        ("level_changes", "Changes of a node's level.", snapshot.level_changes),
    ):
        yield CounterMetricFamily(f"motegate_{name}", text, value=number)
    yield _labelled("dropped", "Messages dropped.", "cause", snapshot.dropped, CounterMetricFamily)


def _of_troubles(snapshot: Snapshot) -> Iterator[Metric]:
    things = {group[0].kind: subjects_of(group) for group in by_kind(judge(snapshot).troubles)}
    counts = {kind: len(things.get(kind, ())) for kind in get_args(TroubleKind)}
    yield _labelled(
        "troubles", "Nodes, targets or parts with each kind of trouble.", "kind", counts
    )
    sorts = ("node", "target", "part")
    text = f"1 for each thing that ails, up to {NAMED_OF_A_KIND} of a kind."
    family = GaugeMetricFamily("motegate_trouble", text, labels=["kind", *sorts])
    for kind, named in things.items():
        for sort, name in named[:NAMED_OF_A_KIND]:
            family.add_metric([kind, *(name if each == sort else "" for each in sorts)], 1)
    yield family


def _of_links(snapshot: Snapshot) -> Iterator[Metric]:
    links = snapshot.links
    yield _labelled("link_up", "1 while the link is up.", "link", {x.name: x.up for x in links})
    reports, commands = {x.name: x.reports for x in links}, {x.name: x.commands for x in links}
    yield _labelled("link_reports", "Reports received.", "link", reports, CounterMetricFamily)
    yield _labelled("link_commands", "Commands sent.", "link", commands, CounterMetricFamily)


def _of_targets_and_nodes(snapshot: Snapshot) -> Iterator[Metric]:
    coverers = {target.id: target.covered_by for target in snapshot.targets}
    yield _labelled("target_covered_by", "Nodes that sense the target now.", "target", coverers)
    watchers = {target.id: target.watchers for target in snapshot.targets if target.watchers > 1}
    yield _labelled(
        "target_watchers", "Nodes that the target needs, if over 1.", "target", watchers
    )
    shares = {target.id: target.share for target in snapshot.targets if target.share is not None}
    yield _labelled("target_covered_ratio", "Of an area or a line, from 0 to 1.", "target", shares)
    steps = {step.target: step.at_h * 3600 for step in reversed(snapshot.step_downs)}
    yield _labelled("target_step_down_seconds", "Until the plan gives it less.", "target", steps)
    nodes = snapshot.nodes
    harvests = {node.id: node.harvest_ma / 1000 for node in nodes if node.harvest_ma is not None}
    yield _labelled(
        "node_harvest_amperes", "The panel's mean, as plans count it.", "node", harvests
    )
    charges = {node.id: node.pct / 100 for node in nodes}
    yield _labelled("node_charge_ratio", "Charge left, from 0 to 1.", "node", charges)
    yield _labelled(
        "node_level", "The level last reported.", "node", {n.id: n.level for n in nodes}
    )
    ages = {node.id: node.heard_ago_s for node in nodes if node.heard_ago_s is not None}
    yield _labelled("node_heard_ago_seconds", "Time since the last report.", "node", ages)


def _gauge(name: str, text: str, value: float) -> Metric:
    return GaugeMetricFamily(f"motegate_{name}", text, value=value)


def _labelled(
    name: str,
    text: str,
    label: str,
    values: Mapping[str, float],
    kind: type[GaugeMetricFamily | CounterMetricFamily] = GaugeMetricFamily,
) -> Metric:
    """A metric with one label, and a sample for each of `values`."""
    family = kind(f"motegate_{name}", text, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family
