"""A snapshot as a person reads it."""

import math
from collections.abc import Iterator, Sequence

from rich.console import Group, RenderableType
from rich.text import Text

from gateway.cli.output import table
from gateway.model.folding import fold
from gateway.model.geometry import Origin
from gateway.model.health import Health, judge
from gateway.model.saved import Hold
from gateway.model.snapshot import LinkView, NodeView, Snapshot
from gateway.model.troubles import Trouble
from gateway.model.words import count, duration, printable, some

_COLOURS = {"ok": "bold green", "attention": "bold yellow", "uncovered": "bold red"}
_ALWAYS_SHOWN = 6  # columns; the others only if some node has a value
_TROUBLES_OF_A_KIND = 4


def status_view(snapshot: Snapshot, *, everything: bool = False, rows: int) -> RenderableType:
    """It shows up to `rows` nodes and a sixth as many links, those that need attention first."""
    health = judge(snapshot)
    links, nodes = sorted(snapshot.links, key=lambda link: link.up), list(snapshot.nodes)
    if not everything:
        del links[rows // 6 :]
    if not everything and len(nodes) > rows:
        ailing = set(health.nodes)
        nodes.sort(key=lambda n: (n.id not in ailing, not n.kept_up, not n.hold, not n.level))
        del nodes[rows:]
    parts: list[RenderableType] = [
        headline(snapshot, health),
        *trouble_lines(health.troubles, everything),
        *(Text(printable(note)) for note in _notes(snapshot, everything)),
        Text(),
        _link_table(links),
        Text(),
        _node_table(nodes, snapshot.origin),
    ]
    if hidden := len(snapshot.nodes) - len(nodes) + len(snapshot.links) - len(links):
        parts.append(Text(f"{hidden:,} more nodes and links; --all shows them"))
    return Group(*parts)


def _notes(snapshot: Snapshot, everything: bool) -> Iterator[str]:
    """What is worth knowing, but is no trouble."""
    if dropped := sorted(snapshot.dropped.items()):
        yield "Messages dropped: " + ", ".join(f"{number:,} {cause}" for cause, number in dropped)
    if stock := [node.id for node in snapshot.nodes if node.kind == "stock"]:
        without = "they have no leases, so they stay as they are if the gateway stops"
        yield f"Stock devices ({some(stock)}): {without}"
    unsigned = [node.id for node in snapshot.nodes if node.kind == "wire"]
    if unsigned and any(node.kind == "signed" for node in snapshot.nodes):
        yield f"Not signing yet: {some(unsigned, len(unsigned) if everything else 8)}"


def _link_table(links: Sequence[LinkView]) -> RenderableType:
    rows = [
        (x.name, "up" if x.up else f"down: {x.problem}", f"{x.reports:,}", f"{x.commands:,}")
        for x in links
    ]
    return table(("link", "state", ">reports", ">commands"), rows)


def _node_table(nodes: Sequence[NodeView], origin: Origin | None) -> RenderableType:
    headers = ["node", "state", ">level", ">charge", ">heard", "hold"]
    headers += [">downlinks left", "latitude, longitude", "kept up"]
    degrees = origin.all_to_degrees(n.position for n in nodes) if origin else {}
    cells = [_row(node, degrees.get(node.position, ()) if node.position else ()) for node in nodes]
    shown = [k for k in range(len(headers)) if k < _ALWAYS_SHOWN or any(row[k] for row in cells)]
    return table([headers[k] for k in shown], ([row[k] for k in shown] for row in cells))


def headline(snapshot: Snapshot, health: Health) -> Text:
    covered = sum(target.state == "covered" for target in snapshot.targets)
    line = (
        f"{snapshot.site} is {snapshot.mode}: "
        f"{covered} of {count(len(snapshot.targets), 'target')} covered{_life(snapshot)}"
    )
    return Text.assemble((health.verdict.upper(), _COLOURS[health.verdict]), "  ", printable(line))


def _life(snapshot: Snapshot) -> str:
    if (rest_h := snapshot.rest_left_h) is not None:
        rest = f"the rest last {duration(rest_h)}" if rest_h else "no other target lasts"
        rest = "the rest last without end" if rest_h == math.inf else rest
        return f"; full coverage is over, and {rest}"
    life_h, bound_h, date_in_h = snapshot.life_left_h, snapshot.bound_h, snapshot.date_in_h
    if life_h is None or bound_h is None:
        return ""
    assuming = f", assuming {snapshot.bound_assumes}" if snapshot.bound_assumes else ""
    date = "" if date_in_h is None else f"; the date is {duration(date_in_h)} away"
    if life_h == math.inf:
        return f", and it lasts without end{assuming}"
    if snapshot.step_downs:
        full = f"it steps down in {duration(life_h)}, and " if life_h else ""
        return f"; {full}the most vital last for {duration(snapshot.vital_left_h or 0)}{date}"
    bound = f" (at most {duration(bound_h)}{assuming})" if bound_h < math.inf else assuming
    return f", {duration(life_h)} left{bound}{date}"


def trouble_lines(troubles: Sequence[Trouble], everything: bool) -> Iterator[Text]:
    """A cure that several troubles in a row share is said once, after the last of them."""
    shown = troubles
    if not everything:
        shown = [line.trouble for line in fold(troubles, _TROUBLES_OF_A_KIND)]
    for k, trouble in enumerate(shown, start=1):
        yield Text(f"  - {printable(trouble.cause)}")
        if everything:
            for sort, ids in (("targets", trouble.targets), ("nodes", trouble.nodes)):
                if any(id not in trouble.cause for id in ids):
                    yield Text(f"    {sort}: {printable(', '.join(ids))}")
        if trouble.cure and (k == len(shown) or shown[k].cure != trouble.cure):
            yield Text(f"    cure: {printable(trouble.cure)}", style="dim")
    if len(shown) < len(troubles):
        yield Text(f"{count(len(troubles), 'trouble')} in all; --all shows each")


def level_in_words(node: NodeView) -> str:
    moving = node.wanted != node.level and (node.kept_up or node.state in ("live", "held"))
    return f"{node.level} -> {node.wanted}" if moving else str(node.level)


def charge_in_words(node: NodeView) -> str:
    return "mains" if node.supply == "mains" else f"{node.pct:.0f}%"


def hold_in_words(hold: Hold) -> str:
    left = "" if hold.left_s is None else f", {duration(hold.left_s / 3600)} more"
    return f"level {hold.level}{left}"


def _row(node: NodeView, degrees: Sequence[float]) -> tuple[str, ...]:
    return (
        node.id,
        node.state,
        level_in_words(node),
        charge_in_words(node),
        "never" if node.heard_ago_s is None else f"{duration(node.heard_ago_s / 3600)} ago",
        hold_in_words(node.hold) if node.hold else "",
        "" if node.downlinks_left is None else str(node.downlinks_left),
        ", ".join(f"{each:.6f}" for each in degrees),
        node.kept_up or "",
    )
