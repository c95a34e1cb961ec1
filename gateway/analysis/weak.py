"""What is weak in a site, as far as can be seen without a plan."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from gateway.model.coverage import Coverage, Pairs
from gateway.model.site import DEFAULT_HW, Hardware, Node, Site
from gateway.model.spots import Spots
from gateway.model.words import count, part_of, some


class Weakness(NamedTuple):
    """`kind` is a fixed word for programs, and `ids` are what it concerns."""

    kind: str
    text: str
    ids: tuple[str, ...]


def weaknesses(site: Site) -> list[Weakness]:
    coverage = Coverage(site)
    pairs = Pairs.of([coverage.of_listed(n, site.hardware_of(n)) for n in site.nodes])
    known = [site.coverage is not None or _is_placed(node, site) for node in site.nodes]
    found = list(_of_reach(site, coverage.spots, pairs, known)) if any(known) else []
    for name, hardware in site.hardware.items():
        its = np.array([(node.hw or DEFAULT_HW) == name for node in site.nodes], bool)
        used = set(pairs.level[its[pairs.node]].tolist())
        if not hardware.stays_on:
            found += _of_hardware(site, name, hardware, used if all(known) else set())
    return found


def _is_placed(node: Node, site: Site) -> bool:
    is_turned = node.heading is not None or not site.hardware_of(node).is_directional
    return node.position is not None and is_turned


def _of_reach(site: Site, spots: Spots, pairs: Pairs, known: list[bool]) -> Iterator[Weakness]:
    reserve_pct = site.schedule.reserve_pct
    on_mains = np.array([site.hardware_of(node).supply == "mains" for node in site.nodes])
    charged = np.array([node.pct > reserve_pct for node in site.nodes]) | on_mains
    able = np.bincount(pairs.target[charged[pairs.node]], minlength=len(spots))
    for kind, is_weak, phrase in (
        ("unreachable", able == 0, "out of reach of every charged node"),
        (
            "few_watchers",
            (able > 0) & (able < spots.needs),
            "with fewer nodes in reach than watchers",
        ),
    ):
        if ids := spots.names(np.flatnonzero(is_weak)):
            shares = np.bincount(spots.owner, is_weak) / np.bincount(spots.owner)
            named = [part_of(t.id, s) for t, s in zip(site.targets, shares, strict=True) if s]
            yield Weakness(kind, f"{count(len(ids), 'target')} {phrase}: {some(named)}", ids)
    alone = (able[pairs.target] == 1) & charged[pairs.node] & ~on_mains[pairs.node]
    if hanging := {spots.ids[t]: site.nodes[n].id for n, t, _ in np.column_stack(pairs)[alone]}:
        named = [f"{target} (on {node})" for target, node in hanging.items()]
        text = f"{count(len(hanging), 'target')} hanging on one node: {some(named)}"
        yield Weakness("one_node", text, tuple(hanging))
    reaches = np.bincount(pairs.node, minlength=len(site.nodes))
    if ids := tuple(node.id for k, node in enumerate(site.nodes) if known[k] and not reaches[k]):
        yield Weakness(
            "idle", f"{count(len(ids), 'node')} with no target in reach: {some(ids)}", ids
        )


def _of_hardware(site: Site, name: str, hardware: Hardware, used: set[int]) -> Iterator[Weakness]:
    """`used` are the levels at which some node first covers some target; empty if unknown."""
    draw_ma, range_m = hardware.draw_ma, hardware.range_m
    for level in range(1, hardware.top_level + 1):
        if level < hardware.top_level and draw_ma[level] == draw_ma[level - 1]:
            why = f"level {level + 1} draws no more"
        elif level > 1 and range_m and range_m[level - 1] == range_m[level - 2]:
            why = f"level {level - 1} reaches as far"
        elif used and level not in used:
            why = "no node reaches a further target with it"
        else:
            continue
        yield Weakness(
            "level", f"hardware.{name}: level {level} is never worth its draw: {why}", (name,)
        )
    check_ins_ma = hardware.report_mas / hardware.paced(site.schedule).check_in_s
    if check_ins_ma > draw_ma[0]:
        text = (
            f"hardware.{name}: check-ins draw {check_ins_ma:.3g} mA, more than sensing at level 1 "
            f"({draw_ma[0]:g} mA); lengthen `check_in_s` and `sleep_check_in_s`"
        )
        yield Weakness("check_ins", text, (name,))
