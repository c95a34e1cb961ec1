"""Faults scripted by time in a TOML file, with what must hold."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

from gateway.model.errors import InputError, Remark
from gateway.model.site import Site
from gateway.model.words import some, suggestion
from gateway.readers.checks import checked, flag, number, one_of, table, tables, text
from gateway.readers.toml_file import read_toml
from sim_nodes.swarm import Swarm

Step = dict[str, Any]

# The keys that each action needs, and those that it may have.
_ACTIONS = {
    "kill": ((), ("node",)),
    "reboot": ((), ("node", "level")),
    "slip": ((), ("node", "level")),
    "drain": (("pct",), ("node",)),
    "move": (("x", "y"), ("node",)),
    "deafen": (("for_s",), ("node",)),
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
            for_s=number(0),
            wipe=flag,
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
    """A world in virtual time or a live field. Only the first has `stop_gateway` too."""

    swarm: Swarm

    def cut_link(self, for_s: float) -> None: ...


@dataclass
class Scenario:
    """An expectation with no `at_s` is for the end. `failures` fills as the scenario plays."""

    end_s: float | None = None
    faults: list[Step] = field(default_factory=list)
    expectations: list[Step] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)

    @property
    def last_s(self) -> float:
        steps = (*self.faults, *self.expectations)
        return float(max((s.get("at_s", 0) + s.get("for_s", 0) for s in steps), default=0))

    def stage(self, stage: Stage, tell: Callable[[str], None]) -> None:
        for fault in self.faults:
            stage.swarm.at(fault["at_s"], _strike, stage, fault, tell)
        for expected in self.expectations:
            if "at_s" in expected:
                stage.swarm.at(expected["at_s"], self._check, stage.swarm, expected)

    def conclude(self, swarm: Swarm) -> list[str]:
        """Every expectation that failed. That no command uncovers a target is always one."""
        for expected in self.expectations:
            if "at_s" not in expected:
                self._check(swarm, expected)
            elif expected["at_s"] > swarm.now:
                self.failures.append(
                    f"the run ended before the expectation at {expected['at_s']:g} s"
                )
        return [*self.failures, *map(str, swarm.truth.score.breaches)]

    def _check(self, swarm: Swarm, expected: Step) -> None:
        swarm.truth.advance(swarm.now)
        self.failures += (f"at {swarm.now:g} s {failure}" for failure in _failures(swarm, expected))


def read_scenario(path: Path | None, site: Site, *, live: bool) -> Scenario:
    """Raises InputError with every mistake."""
    if path is None:
        return Scenario()
    keys = checked(_SCHEMA, read_toml(path), path)
    scenario = Scenario(keys.get("end_s"), keys.get("fault", []), keys.get("expect", []))
    if mistakes := [Remark(str(path), *each) for each in _mistakes(scenario, site, live)]:
        raise InputError(*mistakes)
    return scenario


def _mistakes(scenario: Scenario, site: Site, live: bool) -> Iterator[tuple[str, str]]:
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


def _strike(stage: Stage, fault: Step, tell: Callable[[str], None]) -> None:
    swarm, action = stage.swarm, fault["do"]
    arguments = {key: value for key, value in fault.items() if key not in ("at_s", "do")}
    of_a_mote = "node" in _ACTIONS[action][1]
    if of_a_mote and "node" not in arguments:
        sensing = [id for id, mote in swarm.motes.items() if mote.level]
        arguments = {"node": swarm.rng.choice(sensing or list(swarm.motes)), **arguments}
    tell(" ".join([action, *(f"{key}={value}" for key, value in arguments.items())]))
    getattr(swarm if of_a_mote else stage, action)(**arguments)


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
