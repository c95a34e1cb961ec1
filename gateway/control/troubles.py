"""What is wrong with the field now, worked out afresh from the facts."""

import math
from collections.abc import Container, Iterator, Mapping, Sequence

from gateway.control.field.field import Field
from gateway.control.modes import Modes
from gateway.control.node import health
from gateway.control.node.record import NodeRecord
from gateway.control.planning.outlook import Outlook
from gateway.model.route import Stock
from gateway.model.site import Site
from gateway.model.snapshot import NodeState, TargetState, TargetView
from gateway.model.troubles import Trouble, TroubleKind
from gateway.model.words import count, duration, part_of, some, step_downs_in_words

_OF_TARGETS: dict[TargetState, tuple[TroubleKind, str, str]] = {
    "uncovered": (
        "uncovered",
        "uncovered",
        "see to the nodes in reach: none of them is sensing it",
    ),
    "doubtful": (
        "doubtful",
        "not surely covered",
        "see to the nodes in reach, put their exact positions in the node file, or add one nearer",
    ),
    "unreachable": (
        "unreachable",
        "out of every node's reach",
        "add a node in range, or check the positions with `motegate check`",
    ),
}
_OF_NODES: dict[NodeState, tuple[TroubleKind, str, str]] = {
    "flat": ("flat", "flat", "change the battery; `motegate advise --live` says which matter"),
    "silent": (
        "silent",
        "silent",
        "check its power and its radio; if it is gone, unlist it (or `motegate forget` it)",
    ),
    "expected": (
        "not_heard",
        "not heard since the gateway started",
        "check its power, its radio and its id",
    ),
}
_UNANSWERED = "(heard since, but yet to answer)"
# A gauge is called stuck once this share of the capacity is spent with no change in its reading.
# A coarse gauge that works takes smaller steps than that.
_STUCK_SHOWN = 0.3


def of_targets(
    targets: tuple[TargetView, ...], given_up: Mapping[str, int], awaited: Container[str]
) -> Iterator[Trouble]:
    if awaited:
        short = (t for t in targets if t.state != "covered" or t.covered_by < t.watchers)
        if ids := tuple(target.id for target in short if target.id in awaited):
            cause = f"{count(len(ids), 'target')} waiting for nodes to report: {some(ids)}"
            yield Trouble("waiting", cause, "give them a few check-ins", targets=ids)
        targets = tuple(target for target in targets if target.id not in awaited)
    for state, (kind, phrase, cure) in _OF_TARGETS.items():
        if ids := tuple(target.id for target in targets if target.state == state):
            names = [part_of(t.id, 1 - (t.share or 0)) for t in targets if t.state == state]
            cause = f"{count(len(ids), 'target')} {phrase}: {some(names)}"
            yield Trouble(kind, cause, cure, targets=ids)
    if few := [t for t in targets if 0 < t.covered_by < given_up.get(t.id, t.watchers)]:
        names = [f"{target.id} ({target.covered_by} of {target.watchers})" for target in few]
        cause = f"{count(len(few), 'target')} short of watchers: {some(names)}"
        cure = "see to the nodes in reach, or add one"
        yield Trouble("few_watchers", cause, cure, targets=tuple(target.id for target in few))


def of_date(field: Field, outlook: Outlook, date_in_h: float | None) -> Iterator[Trouble]:
    cure = "`motegate advise --live` says which batteries to change"
    if date_in_h is None:
        return
    cure += "; or bring `until` nearer"
    aim = "to reach the date"
    if (left_h := outlook.vital_left_h) is not None and left_h < date_in_h:
        who = "even the most vital targets last" if outlook.step_downs else "the field lasts"
        cause = f"{who} only {duration(left_h)}, and the date is {duration(date_in_h)} away"
        yield Trouble("date_missed", cause, cure, part="plan")
        aim = "to make the most vital targets last"
    if field.given_up:
        given_up = dict(sorted(field.given_up.items()))  # another plan's order is no news
        cause = f"{aim}, {step_downs_in_words(given_up)}"
        yield Trouble("given_up", cause, cure, targets=tuple(given_up))
    coming = [
        step
        for step in outlook.step_downs
        if step.at_h < date_in_h and step.watchers < field.given_up.get(step.target, math.inf)
    ]
    if coming:
        watchers = {step.target: step.watchers for step in coming}
        first, last = (duration(step.at_h) for step in (coming[0], coming[-1]))
        when = f"in {first}" if first == last else f"between {first} and {last} from now"
        cause = f"{aim}, {when}, {step_downs_in_words(watchers, 'will be')}"
        yield Trouble("step_down", cause, cure, targets=tuple(watchers))


def of_nodes(field: Field, modes: Modes) -> Iterator[Trouble]:
    nodes, by_state = field.roster.known(), dict[NodeState, list[NodeRecord]]()
    for node in nodes:
        by_state.setdefault(_ailing_state(node), []).append(node)
    for state, (kind, phrase, cure) in _OF_NODES.items():
        # A starting gateway has yet to hear its nodes, so it does not call their silence a fault.
        if (ailing := by_state.get(state)) and not (modes.starting and state == "expected"):
            names = [f"{n.id} {_UNANSWERED}" if n.may_be_gone and n.heard else n.id for n in ailing]
            cause = f"{count(len(ailing), 'node')} {phrase}: {some(names)}"
            cure = _cure_of_flat(ailing, cure) if state == "flat" else cure
            if state == "silent" and not all(node.reported.route for node in ailing):
                cure += "; for one never heard, compare its id and topic with `motegate sniff`"
            yield Trouble(kind, cause, cure, nodes=tuple(node.id for node in ailing))
    for node in nodes:
        if may_have_trouble(node):
            yield from of_node(node, field.site)
    yield from of_strangers(field)


def _ailing_state(node: NodeRecord) -> NodeState:
    """A late copy of a report makes a dead node `new` for a while. That ends no trouble."""
    if node.may_be_gone:
        return "silent" if node.endurance.affordable_level else "flat"
    return node.standing.state.name


def _cure_of_flat(nodes: Sequence[NodeRecord], usual: str) -> str:
    """A counted battery may be no real one, as on a testbed. No report ever refills it."""
    counted = [node.fitting.hardware.charge == "count" for node in nodes]
    if all(counted):
        return "its charge is only counted: replace any real battery, then run `motegate battery`"
    return f"{usual}; `motegate battery` refills a counted one" if any(counted) else usual


def of_strangers(field: Field) -> Iterator[Trouble]:
    """Strangers that keep reporting are no noise. They may even be the whole field."""
    strangers = field.roster.strangers()
    if shared := tuple(node.id for node in strangers if node.standing.state is health.SHARED_ID):
        cause = f"{count(len(shared), 'new node')} with two boards on one id: {some(shared)}"
        yield Trouble("shared_id", cause, "give each board an id of its own", nodes=shared)
    deaf = (
        n
        for n in strangers
        if n.obedience.ignores_orders and n.standing.state is not health.SHARED_ID
    )
    if ids := tuple(node.id for node in deaf):
        cause = f"{count(len(ids), 'new node')} reporting, but taking no command: {some(ids)}"
        cure = "see that commands reach them: the broker's access list, or `motesim conform`"
        yield Trouble("not_obeying", cause, cure, nodes=ids)


def may_have_trouble(node: NodeRecord) -> bool:
    """A quick look, which every report can afford. If it is false, `of_node` finds nothing."""
    return bool(
        node.standing.state is not health.LIVE
        or node.standing.max_level < node.fitting.top_level
        or node.misreadings
        or node.obedience.drops
        or node.obedience.ignores_orders
        or node.endurance.charge.standstill.stuck
        or node.whereabouts.may_be_anywhere
        or node.whereabouts.lacks_heading
        or (node.session.downlinks and node.session.downlinks.is_spent)
    )


def of_node(node: NodeRecord, site: Site) -> Iterator[Trouble]:
    """The troubles that its state alone does not tell. A silent node has none but its silence."""
    if node.heard and not node.may_be_gone:
        for kind, cause, cure in _node_troubles(node, site):
            yield Trouble(kind, f"{node.id} {cause}", cure, nodes=(node.id,))


def of_life(outlook: Outlook, *, short: bool) -> Iterator[Trouble]:
    cure = "`motegate advise --live` says which batteries to change"
    if lost := outlook.lost:
        cause = f"full coverage is over: no able node reaches {some(lost)}"
        yield Trouble("coverage_over", cause, f"see to its nodes; {cure}", targets=lost)
    elif short and outlook.life_left_h is not None and not outlook.step_downs:
        cause = f"only {duration(outlook.life_left_h)} of full coverage is left"
        yield Trouble("life_short", cause, cure, part="plan")


def of_modes(modes: Modes) -> Iterator[Trouble]:
    if modes.paused:
        cure = "`motegate resume` runs it again"
        yield Trouble("paused", "the scheduler is paused", cure, part="scheduler")


def _node_troubles(node: NodeRecord, site: Site) -> Iterator[tuple[TroubleKind, str, str]]:
    if node.standing.state is health.SHARED_ID:
        cause = "is the id of two boards, so neither is relied on or commanded"
        yield "shared_id", cause, "give each board an id of its own"
        return
    obedience, whereabouts, charge = node.obedience, node.whereabouts, node.endurance.charge
    if obedience.on_probation:
        cause = f"has reset or gone down {obedience.drops} times while sensing, so is not relied on"
        cure = "its supply may dip under load: check it, and then run `motegate battery`"
        yield "resets", cause, cure
    if node.session.downlinks and node.session.downlinks.is_spent:
        cure = "see that downlinks reach it, or raise `downlinks_a_day`; it gets more within a day"
        yield "ration_spent", "has had a day's downlinks, so a raise may have to wait", cure
    elif node.standing.state is health.STALLED or obedience.ignores_orders:
        is_stock = node.reported.route and isinstance(node.reported.route.terms, Stock)
        cure = f"see that it hears: `{'motegate sniff' if is_stock else 'motesim conform'}`"
        yield "not_obeying", "reports, but is not obeying", cure
    if not node.standing.max_level:
        yield "sensor_failed", "says that its sensor has failed", "mend or replace it"
    elif node.standing.max_level < node.fitting.top_level:
        cure = "mend its sensor, or give it a hardware table with fewer levels"
        yield "sensor_failed", f"can give no more than level {node.standing.max_level}", cure
    for key, value, cause, cure in node.misreadings:
        yield "bad_reading", f"reports {key} = {value}, which {cause}", cure
    if charge.standstill.stuck and not node.endurance.on_mains and charge.should_have_moved:
        share = charge.standstill.counted_mah(charge) / node.fitting.hardware.capacity_mah
        if share > _STUCK_SHOWN or node.endurance.on_trial:
            cause = f"has read the same charge while it should have spent {share:.0%} of a battery"
            cure = "check its gauge; one that has another supply is believed in time"
            yield "stuck_gauge", cause, cure
    if whereabouts.lacks_heading and node.session.confirmed:
        cure = "put its `heading` in the node file, or have it report a steady one"
        yield "no_heading", "faces one way, and which is not known", cure
    cure = "check its receiver, or put its position in the node file"
    is_unlisted = bool(site.nodes) and not node.listed
    # A LoRaWAN server lets no noise through, and a probe's echo may take most of an hour.
    is_real = node.session.confirmed or (is_unlisted and node.session.downlinks)
    if whereabouts.is_reported and whereabouts.position is None and is_real:
        keys = "x and y" if site.origin is None else "lat and lon"
        if is_unlisted:
            cure = f"if it is there under another id, correct that; else add it, or report {keys}"
            yield "no_position", "is not in the node file, and has no position", cure
        else:
            yield "no_position", "has no position", f"put it in the node file, or report {keys}"
    elif whereabouts.is_lost:
        yield "position_in_doubt", "reports a position far from where it was", cure
    elif whereabouts.is_vague and whereabouts.is_settled:
        cause = f"may be {whereabouts.error_m:.0f} m from its position, which is beyond its range"
        yield "position_in_doubt", cause, cure
