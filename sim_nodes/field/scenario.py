"""Faults scripted by time in a TOML file, with what must hold."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

from gateway.model.errors import InputError, Remark
from gateway.model.site import Site
from gateway.model.words import some, suggestion
from gateway.readers.site_file.checks import checked, flag, number, one_of, table, tables, text
from gateway.readers.site_file.toml_file import read_toml
from sim_nodes.conditions import FAULT_LIMITS, Conditions
from sim_nodes.field.swarm import Swarm

Step = dict[str, Any]

# For each action: the keys that it needs, and those that it may have. An action is the method of
# that name, of the `FaultInjector` for these and of the `Stage` for the rest.
_OF_A_MOTE = {
    "kill": ((), ("node",)),
    "reboot": ((), ("node", "level")),
    "slip": ((), ("node", "level")),
    "drain": (("pct",), ("node",)),
    "move": (("x", "y"), ("node",)),
    "turn": (("heading",), ("node",)),
    "deafen": (("for_s",), ("node",)),
    "gps_noise": (("gps_noise_m",), ("node", "for_s")),
    "stray_fix": (("stray_m",), ("node", "for_s")),
    "sun": (("sun_ma",), ("node", "for_s")),
    "stick_gauge": ((), ("node", "pct", "for_s")),
    "adc_error": (("share",), ("node", "for_s")),
    "fail_sensor": ((), ("node", "level", "for_s")),
    "brown_out": ((), ("node", "after_s", "for_s")),
    "share_id": ((), ("node", "x", "y", "for_s")),
}
_OF_AN_OPERATOR = {
    "reload": ((), ()),
    "hold": (("level",), ("node", "for_s")),
    "release": (("node",), ()),
    "pause": ((), ()),
    "resume": ((), ()),
    "forget": (("node",), ()),
}
_ACTIONS: dict[str, tuple[tuple[str, ...], tuple[str, ...]]] = {
    **_OF_A_MOTE,
    **_OF_AN_OPERATOR,
    "cut_link": (("for_s",), ()),
    "stop_gateway": (("for_s",), ("wipe",)),
}
_SCHEMA = table(
    {},
    end_s=number(1e-3),
    fault=tables(
        table(
            {"at_s": "30", "do": '"kill"'},
            at_s=number(0),
            do=one_of(_ACTIONS),
            node=text,
            level=number(0, 64, whole=True),
            pct=number(0, 100),
            x=number(-1e9, 1e9),
            y=number(-1e9, 1e9),
            heading=number(-360, 360),
            for_s=number(0),
            wipe=flag,
            gps_noise_m=number(0, FAULT_LIMITS["gps_noise_m"]),
            stray_m=number(0, FAULT_LIMITS["stray_m"]),
            sun_ma=number(0, FAULT_LIMITS["sun_ma"]),
            share=number(-FAULT_LIMITS["adc_error"], FAULT_LIMITS["adc_error"]),
            after_s=number(1e-3),
        )
    ),
    expect=tables(
        table(
            {},
            at_s=number(0),
            covered=flag,
            node=text,
            sensing=flag,
            longest_gap_s=number(0),
            lifetime_h=number(0),
        )
    ),
)


class Stage(Protocol):
    """What a scenario is played on: a `World` or a `LiveField`.

    Only a `World` has the gateway in hand, and so can stop or steer it.
    """

    swarm: Swarm

    def cut_link(self, for_s: float) -> None: ...


@dataclass
class Scenario:
    """An expectation with no `at_s` is for the end. `failures` fills as the scenario plays.

    So does `refusals`, with each of an operator's actions that the gateway would not take.
    """

    end_s: float | None = None
    faults: list[Step] = field(default_factory=list)
    expectations: list[Step] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)
    refusals: list[str] = field(default_factory=list)
    judged: int = 0  # how many of the expectations have been checked

    @property
    def last_s(self) -> float:
        steps = (*self.faults, *self.expectations)
        return float(max((s.get("at_s", 0) + s.get("for_s", 0) for s in steps), default=0))

    def struck(self, site: Site, *actions: str) -> list[str]:
        """The nodes that these actions may be done to. A fault with no `node` may choose any."""
        named = [fault.get("node") for fault in self.faults if fault["do"] in actions]
        return [node.id for node in site.nodes if node.id in named or None in named]

    def stage(self, stage: Stage, tell: Callable[[str], None]) -> None:
        for fault in self.faults:
            stage.swarm.at(fault["at_s"], self._play, stage, fault, tell)
        for expected in self.expectations:
            if "at_s" in expected:
                stage.swarm.at(expected["at_s"], self._check, stage.swarm, expected)

    def conclude(self, swarm: Swarm, *, partial: bool = False) -> list[str]:
        """Every expectation that failed. That no command uncovers a target is always one.

        A `partial` run has not come to its end, so what is not yet due is left unjudged.
        """
        for expected in () if partial else self.expectations:
            if "at_s" not in expected:
                self._check(swarm, expected)
            elif expected["at_s"] > swarm.now:
                self.failures.append(
                    f"the run ended before the expectation at {expected['at_s']:g} s"
                )
        return [*self.failures, *map(str, swarm.truth.score.breaches)]

    def _play(self, stage: Stage, fault: Step, tell: Callable[[str], None]) -> None:
        try:
            _carry_out(stage, fault, tell)
        except InputError as error:
            self.refusals.append(f"at {stage.swarm.now:g} s `{fault['do']}` was refused: {error}")

    def _check(self, swarm: Swarm, expected: Step) -> None:
        self.judged += 1
        swarm.truth.advance(swarm.now)
        self.failures += (f"at {swarm.now:g} s {failure}" for failure in _failures(swarm, expected))


def read_scenario(path: Path | None, site: Site, conditions: Conditions, *, live: bool) -> Scenario:
    """Raises InputError with every mistake."""
    if path is None:
        return Scenario()
    keys = checked(_SCHEMA, read_toml(path), path)
    scenario = Scenario(keys.get("end_s"), keys.get("fault", []), keys.get("expect", []))
    found = _mistakes(scenario, site, conditions, live)
    if mistakes := [Remark(str(path), *each) for each in found]:
        raise InputError(*mistakes)
    return scenario


def _mistakes(
    scenario: Scenario, site: Site, conditions: Conditions, live: bool
) -> Iterator[tuple[str, str]]:
    ids = [node.id for node in site.nodes]
    for kind, steps in (("fault", scenario.faults), ("expect", scenario.expectations)):
        for k, step in enumerate(steps, 1):
            place = f"{kind}[{k}]"
            if "node" in step and step["node"] not in ids:
                yield f"{place}.node", f"is not in the node file; {suggestion(step['node'], ids)}"
            if kind == "expect":
                if ("node" in step) != ("sensing" in step) or step.keys() <= {"at_s"}:
                    yield (
                        place,
                        "give `covered`, `longest_gap_s`, `lifetime_h`, or `node` with `sensing`",
                    )
                continue
            needed, allowed = _ACTIONS[step["do"]]
            for key in set(needed) - step.keys():
                yield f"{place}.{key}", f"missing; `{step['do']}` needs it"
            for key in step.keys() - {"at_s", "do", *needed, *allowed}:
                yield f"{place}.{key}", f"means nothing to `{step['do']}`; take it out"
            if live and step["do"] == "stop_gateway":
                yield place, "only `motesim run` can stop the gateway; use `cut_link` here"
            if live and step["do"] in _OF_AN_OPERATOR:
                yield place, f"only `motesim run` can steer; use `motegate {step['do']}` here"
            if step["do"] == "reboot" and "level" in step:
                struck = (node for node in site.nodes if step.get("node") in (node.id, None))
                top = min((site.hardware_of(node).top_level for node in struck), default=math.inf)
                if step["level"] > top:
                    yield f"{place}.level", f"the mote has no such level; give one from 0 to {top}"
            if step["do"] == "share_id" and ("x" in step) != ("y" in step):
                yield place, "give both `x` and `y`, or neither"
            if step["do"] == "adc_error" and conditions.reports != "mv":
                yield place, "`adc_error` changes only voltages; add --reports mv"
            if step["do"] == "forget" and site.accept == "listed":
                yield place, "only an unlisted node can be forgotten, and the site accepts none"


def _carry_out(stage: Stage, fault: Step, tell: Callable[[str], None]) -> None:
    swarm, action = stage.swarm, fault["do"]
    arguments = {key: value for key, value in fault.items() if key not in ("at_s", "do")}
    if "node" in _ACTIONS[action][1] and "node" not in arguments:
        sensing = [id for id, mote in swarm.motes.items() if mote.level]
        arguments = {"node": swarm.rng.choice(sensing or list(swarm.motes)), **arguments}
    tell(" ".join([action, *(f"{key}={value}" for key, value in arguments.items())]))
    getattr(swarm.inject if action in _OF_A_MOTE else stage, action)(**arguments)


def _failures(swarm: Swarm, expected: Step) -> Iterator[str]:
    truth = swarm.truth
    if expected.get("covered") == bool(truth.uncovered):
        yield f"{some(truth.uncovered)} was uncovered" if truth.uncovered else "all was covered"
    if (
        "node" in expected
        and bool(level := swarm.motes[expected["node"]].level) != expected["sensing"]
    ):
        yield f"{expected['node']} was at level {level}"
    # The gap that ends a life is no gap; one that could still be closed is.
    gap_s = max(truth.score.longest_gap_s, truth.gap_s if swarm.can_cover() else 0)
    if gap_s > expected.get("longest_gap_s", gap_s):
        yield f"there had been a gap of {gap_s:.3g} s, over {expected['longest_gap_s']:g}"
    if (lifetime_h := truth.score.covered_s / 3600) < expected.get("lifetime_h", 0):
        yield f"the field had been covered for {lifetime_h:.4g} h, under {expected['lifetime_h']:g}"
