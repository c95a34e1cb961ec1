"""What `motegate advise` found, as a person reads it."""

import math
from collections.abc import Mapping, Sequence
from datetime import datetime

from gateway.analysis.advice import Advice, Gain
from gateway.analysis.consultation import Consultation
from gateway.analysis.searches import NEAR_BOUND, is_near_bound
from gateway.analysis.sites import unusable
from gateway.analysis.stops import node_to_json
from gateway.analysis.visit import Visit, battery_of, to_carry
from gateway.cli.output import print_table, say
from gateway.model.plan import Plan
from gateway.model.site import Node, Site
from gateway.model.snapshot import Snapshot
from gateway.model.words import count, duration, some

_ROWS = 40
_TIME_OF_DAY_UNDER_H = 72  # a nearer date is given with its time of day
_NO_DATE_OVER_H = 100 * 365 * 24  # a longer time is not given as a date


def show(site: Site, found: Consultation, snapshot: Snapshot | None, now: float) -> None:
    visit, life = found.visit, found.life
    if visit:
        show_visit(site, visit, unusable(snapshot) if snapshot else {}, now)
        if not snapshot:
            say()
            say("That is from the node file's charges; for a running field, add --live.")
    if life:
        if visit:
            say()
        subject = "the most vital targets last" if life.vital_only else "the field lasts"
        subject = f"By an ideal plan {subject}" if visit else subject.capitalize()
        show_life(subject, life.plan, life.bottlenecks)
        for kind, advice in found.sets.items():
            say()
            show_advice(site, kind, advice, life.plan)


def show_life(subject: str, plan: Plan, bottlenecks: Sequence[str]) -> None:
    if plan.lifetime_h == math.inf:
        say("What the nodes can cover, they cover without end; no new battery is needed.")
        return
    most = f"at most {duration(plan.bound_h)}" if plan.bound_h < math.inf else "perhaps for ever"
    more = "" if is_near_bound(plan) else f" by the best plan found, and {most}"
    say(f"{subject} {duration(plan.lifetime_h)}{more}. {_ended_by(bottlenecks)}")


def show_advice(site: Site, kind: str, advice: Advice, plan: Plan) -> None:
    """`kind` is `batteries` or `nodes`."""
    if advice.too_late:
        say(f"There was no time left to choose {kind}; give more --seconds.")
        return
    if not advice.suggestions:
        say(f"No set of so few {kind} was found that adds any life.")
        return
    number, gain = len(advice.suggestions), advice.gain
    if kind == "batteries":
        doing = f"Changing {_batteries(number)}"
    else:
        doing = f"Adding {count(number, 'node')}"
    if gain.least_h == math.inf:
        say(f"{doing} makes it last without end:")
    elif gain.is_narrow:
        say(f"{doing} gains {duration(gain.hours)}, to {duration(plan.lifetime_h + gain.hours)}:")
    else:
        say(f"{doing} {'gains' if gain.least_h else 'may gain'} {_gain_in_words(gain)}:")
    rows = [
        (node.id, _place(site, node), f"{node.pct:.0f}%", _gain_in_words(lost))
        for node, lost in advice.suggestions
    ]
    print_table(("node", _place_header(site), ">charge", ">lost without it"), rows)
    for crowd in advice.crowds:
        say(
            f"{some(crowd.nodes)} share a spot, as one node there lasts at most "
            f"{duration(crowd.each_h)}, and {some(crowd.serve, 4)} can use them all. "
            "Any places that see the same at the same level will do."
        )


def show_visit(site: Site, visit: Visit, states: Mapping[str, str], now: float) -> None:
    """`states` has the state of each node that a running gateway cannot use. The visit's hours
    count from `now`, in seconds since 1970."""
    date, life = _when(visit.until_h, now), visit.as_it_is
    subject = "The rest of the field" if visit.unreachable else "The field"
    if visit.unreachable:
        say(f"No node reaches {some(visit.unreachable)}, and no battery can mend that.")
    if visit.few_watchers:
        say(f"Too few nodes reach {some(visit.few_watchers)} for the watchers needed.")
        subject = "Apart from that, the field"
    if visit.lasts:
        how_long = "without end" if life.hours == math.inf else f"for {duration(life.hours)}"
        say(f"{subject} lasts until {date}: it can be counted on {how_long}.")
    else:
        is_proven = life.bound_h < visit.until_h or visit.least
        verdict = "does not last" if is_proven else "was not shown to last"
        if life.hours:
            why = f"it can be counted on for {duration(life.hours)}. {_ended_by(life.bottlenecks)}"
        else:
            why = f"no usable charge is left for {some(life.bottlenecks) or 'some target'}."
        say(f"{subject} {verdict} until {date}: {why}")
        if not visit.can_last:
            say()
            _show_remedies(site, visit, now)
        if visit.reaches_h:
            say()
            _show_change(site, visit, states, now)
    if visit.reaches_h:
        say()
        _show_flat(site, visit, states)


def _show_remedies(site: Site, visit: Visit, now: float) -> None:
    life = visit.renewed
    assert life
    verdict = "can do it" if life.bound_h < visit.until_h else "was found that does it"
    say(
        f"No change of batteries {verdict}. With every one new, it can be counted on for "
        f"{duration(life.hours)}. What would:"
    )
    if life.hours:
        earlier_h = visit.reaches_h if visit.covers == "all" else life.hours
        say(f"  - a visit before {_when(earlier_h, now)}")
        times = math.ceil(10 * visit.until_h / life.hours) / 10
        size = f"{times:,.1f}"
        if life.hours < NEAR_BOUND * life.bound_h:  # a longer search might need less
            size = f"between {max(visit.until_h / life.bound_h, 1):,.1f} and {size}"
        say(f"  - batteries of {size} times the capacity")
    near = some(life.bottlenecks) or "the weakest targets"
    where = "" if site.coverage is not None else "; --nodes K says where"
    say(f"  - more nodes, panels or the mains, first for {near}{where}")
    if visit.covers == "vital":
        say(
            "  - giving up the lesser needs on the way, as the gateway does if `until` is that date"
        )
    elif len({target.priority for target in site.targets}) > 1:
        say("No plan was found that takes even the most vital targets alone to it.")


def _show_change(site: Site, visit: Visit, states: Mapping[str, str], now: float) -> None:
    aim = "it lasts" if visit.can_last else f"it lasts until {_when(visit.reaches_h, now)}"
    if visit.covers == "vital":
        aim = "the most vital targets can keep one watcher each until the date"
    if not visit.change:
        say(f"With no battery changed, {aim}.")
        return
    if visit.is_fewest:
        proof = "No fewer will do"
    elif visit.least:
        proof = f"That is not proven fewest; at least {visit.least} will be needed"
    else:
        proof = "That is not proven fewest, and none may be needed"
    say(f"Change {_batteries(len(visit.change))} today, and {aim}. {proof}:")
    _show_nodes(site, visit.change, states)
    say(f"Carry today: {_carried(site, visit.change)}.")


def _show_flat(site: Site, visit: Visit, states: Mapping[str, str]) -> None:
    if not visit.flat:
        say("No node should be flat by then.")
        return
    say(f"About {count(len(visit.flat), 'node')} may be flat by then, or nearly, such as:")
    _show_nodes(site, visit.flat, states)
    say(f"Carry then: {_carried(site, visit.flat)}.")


def _show_nodes(site: Site, nodes: Sequence[Node], states: Mapping[str, str]) -> None:
    rows = [
        (n.id, _place(site, n), states.get(n.id) or f"{n.pct:.0f}%", battery_of(site, n))
        for n in nodes[:_ROWS]
    ]
    print_table(("node", _place_header(site), ">charge now", "battery"), rows)
    if len(nodes) > _ROWS:
        say(f"... and {len(nodes) - _ROWS:,} more; --csv, --gpx and --json give them all")


def _gain_in_words(gain: Gain) -> str:
    if gain.is_narrow:
        return "without end" if gain.hours == math.inf else duration(gain.hours)
    if gain.most_h == math.inf:
        return f"at least {duration(gain.least_h)}" if gain.least_h else "an unknown time"
    if not gain.least_h:
        return f"up to {duration(gain.most_h)}"
    return f"between {duration(gain.least_h)} and {duration(gain.most_h)}"


def _ended_by(bottlenecks: Sequence[str]) -> str:
    return f"What ends it: {some(bottlenecks) or 'no one target'}."


def _batteries(number: int) -> str:
    return f"{number:,} batter{'y' if number == 1 else 'ies'}"


def _carried(site: Site, nodes: Sequence[Node]) -> str:
    return "; ".join(f"{number:,} of {kind}" for kind, number in to_carry(site, nodes).items())


def _when(hours: float, now: float) -> str:
    if hours > _NO_DATE_OVER_H:
        return f"{duration(hours)} from now"
    moment = datetime.fromtimestamp(now + 3600 * hours)
    form = "%Y-%m-%d %H:%M" if hours < _TIME_OF_DAY_UNDER_H else "%Y-%m-%d"
    return f"{moment:{form}}, in {duration(hours)}"


def _place_header(site: Site) -> str:
    return "lat, lon" if site.origin else "x, y"


def _place(site: Site, node: Node) -> str:
    each = node_to_json(site, node)
    parts = []
    if "lat" in each:
        parts.append(f"{each['lat']:.6f}, {each['lon']:.6f}")
    elif "x" in each:
        parts.append(f"{each['x']:.1f}, {each['y']:.1f}")
    if "heading" in each:
        parts.append(f"facing {each['heading']:g}°")
    return ", ".join(parts)
