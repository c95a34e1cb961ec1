"""How `motesim run` and `motesim motes` end: what the motes covered, and the exit status."""

import math
from typing import NamedTuple

import click

from gateway.cli.output import print_json, say, warn
from gateway.model.words import count, duration
from sim_nodes.cli.interruption import INTERRUPTED
from sim_nodes.field.life import is_over
from sim_nodes.field.scenario import Scenario
from sim_nodes.field.swarm import Swarm
from sim_nodes.networks.lorawan import LorawanServer


class _Verdict(NamedTuple):
    """`not_due` counts the scenario's expectations that a partial run did not reach."""

    swarm: Swarm
    bound_h: float
    failures: list[str]
    servers: list[LorawanServer]
    partial: bool
    not_due: int
    fallback_rounds: int

    @property
    def most_downlinks_a_day(self) -> int:
        return max(server.most_a_day for server in self.servers)


def has_sun(swarm: Swarm, scenario: Scenario) -> bool:
    return any(m.sun_ma for m in swarm.motes.values()) or bool(scenario.struck(swarm.site, "sun"))


def conclude(
    swarm: Swarm,
    bound_h: float,
    scenario: Scenario,
    *,
    as_json: bool,
    partial: bool = False,
    fallback_rounds: int = 0,
    until_h: float | None = None,
) -> None:
    """Say what the motes really covered. Exits with status 1 if an expectation failed.

    A `partial` run exits with 130, or with 1 if a command uncovered a target.
    """
    failures = scenario.conclude(swarm, partial=partial)
    networks = list(dict.fromkeys(swarm.network_of.values()))
    failures += [offence for network in networks for offence in network.offences()]
    servers = [network for network in networks if isinstance(network, LorawanServer)]
    not_due = len(scenario.expectations) - scenario.judged
    verdict = _Verdict(swarm, bound_h, failures, servers, partial, not_due, fallback_rounds)
    for refusal in scenario.refusals:
        warn(refusal)
    if as_json:
        print_json(_as_json(verdict))
    else:
        _show_life(verdict, until_h, is_sunny=has_sun(swarm, scenario))
        _show_conduct(verdict)
    if partial:
        raise click.exceptions.Exit(1 if swarm.truth.score.breaches else INTERRUPTED)
    if failures:
        raise click.exceptions.Exit(1)


def _as_json(verdict: _Verdict) -> dict[str, object]:
    score = verdict.swarm.truth.score
    keys: dict[str, object] = {
        "lifetime_h": score.covered_s / 3600,
        "watched_h": score.watched_s / 3600,
        "vital_h": score.vital_s / 3600,
        "bound_h": verdict.bound_h,
        "longest_gap_s": score.longest_gap_s,
        "gaps_s": score.gaps_s,
        "level_changes": score.level_changes,
        "uncovered_by_command": len(score.breaches),
        "failures": verdict.failures,
        "fallback_rounds": verdict.fallback_rounds,
    }
    if verdict.servers:
        keys["most_downlinks_a_day"] = verdict.most_downlinks_a_day
    if verdict.partial:
        keys["partial"] = True
        keys["simulated_h"] = verdict.swarm.now / 3600
        keys["expectations_not_due"] = verdict.not_due
    return keys


def _show_life(verdict: _Verdict, until_h: float | None, *, is_sunny: bool) -> None:
    swarm, bound_h = verdict.swarm, verdict.bound_h
    site, score = swarm.site, swarm.truth.score
    full_h = score.watched_s / 3600
    share = f", {full_h / bound_h:.1%} of the bound of {duration(bound_h)}" if bound_h else ""
    if share and is_sunny:
        share += " with no sun"
    if any(site.watchers_of(target) > 1 for target in site.targets):
        share = f", and with all its watchers for {duration(full_h)}{share}"
    if verdict.partial:
        say(f"PARTIAL: interrupted after {duration(swarm.now / 3600)} of simulated time.")
    subject = "So far the motes" if verdict.partial else "The motes"
    say(f"{subject} covered every target for {duration(score.covered_s / 3600)}{share}.")
    if len({target.priority for target in site.targets}) > 1:
        say(f"They covered the most vital for {duration(score.vital_s / 3600)}.")
    if until_h and not verdict.partial:
        reached = swarm.now >= 3600 * until_h and not is_over(swarm, math.inf)
        say(f"The date, after {duration(until_h)}, was {'' if reached else 'not '}reached.")


def _show_conduct(verdict: _Verdict) -> None:
    score = verdict.swarm.truth.score
    changes = count(score.level_changes, "level change")
    gaps = f"{duration(score.gaps_s / 3600)} of gaps" if score.gaps_s else "no gap"
    say(f"{changes}, {gaps}, {count(len(score.breaches), 'target')} uncovered by a command.")
    if verdict.servers:
        sent = count(sum(server.downlinks for server in verdict.servers), "downlink")
        most = verdict.most_downlinks_a_day
        say(f"{sent} went by LoRaWAN, and at most {most} to one node in a day.")
    if rounds := verdict.fallback_rounds:
        say(f"The default stood in for your scheduler in {count(rounds, 'round')}.")
    for failure in verdict.failures:
        say(f"FAILED: {failure}")
    if verdict.partial and verdict.not_due:
        say(f"Not yet due, and so not judged: {count(verdict.not_due, 'expectation')}.")
