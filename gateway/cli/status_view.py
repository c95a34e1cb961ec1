"""A snapshot as a person reads it."""

from rich.console import Group, RenderableType
from rich.text import Text

from gateway.cli.output import table
from gateway.model.health import judge
from gateway.model.snapshot import NodeView, Snapshot
from gateway.model.words import count, duration, printable

_COLOURS = {"ok": "bold green", "attention": "bold yellow", "uncovered": "bold red"}
_ROWS = 60


def status_view(
    snapshot: Snapshot, *, everything: bool = False, rows: int = _ROWS
) -> RenderableType:
    """With more than `rows` nodes or links, those that need attention come first."""
    health = judge(snapshot)
    covered = sum(target.state == "covered" for target in snapshot.targets)
    line = (
        f"{snapshot.site} is {snapshot.mode}: "
        f"{covered} of {count(len(snapshot.targets), 'target')} covered"
    )
    if snapshot.life_left_h is not None and snapshot.bound_h is not None:
        line += f", {duration(snapshot.life_left_h)} left (at most {duration(snapshot.bound_h)})"
    parts: list[RenderableType] = [
        Text.assemble((health.verdict.upper(), _COLOURS[health.verdict]), "  ", printable(line)),
        *(Text(f"  - {printable(problem)}") for problem in health.problems),
    ]
    if snapshot.dropped:
        dropped = ", ".join(
            f"{number:,} {cause}" for cause, number in sorted(snapshot.dropped.items())
        )
        parts.append(Text(f"Messages dropped: {dropped}"))
    most = None if everything else rows
    links = sorted(snapshot.links, key=lambda link: link.up)[: most and most // 6]
    link_rows = [
        (x.name, "up" if x.up else f"down: {x.problem}", f"{x.reports:,}", f"{x.commands:,}")
        for x in links
    ]
    parts += [Text(), table(("link", "state", ">reports", ">commands"), link_rows), Text()]
    nodes = list(snapshot.nodes)
    if most and len(nodes) > most:
        nodes = sorted(nodes, key=lambda n: (n.id not in health.nodes, not n.hold, not n.level))[
            :most
        ]
    parts.append(table(("node", "state", ">level", ">charge", ">heard", "hold"), map(_row, nodes)))
    if hidden := len(snapshot.nodes) - len(nodes) + len(snapshot.links) - len(links):
        parts.append(Text(f"{hidden:,} more nodes and links; --all shows them"))
    return Group(*parts)


def _row(node: NodeView) -> tuple[str, ...]:
    moving = node.wanted != node.level and node.state in ("live", "held")
    hold = ""
    if node.hold:
        hold = f"level {node.hold.level}"
        hold += "" if node.hold.left_s is None else f", {duration(node.hold.left_s / 3600)} more"
    return (
        node.id,
        node.state,
        f"{node.level} -> {node.wanted}" if moving else str(node.level),
        f"{node.pct:.0f}%",
        "never" if node.heard_ago_s is None else f"{duration(node.heard_ago_s / 3600)} ago",
        hold,
    )
