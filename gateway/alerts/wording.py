"""News as a message for a person.

Every line begins with a word of ours and holds no control character. So no name can pass for an
option, a mail header or a line of its own, whatever program is given the text.
"""

from collections.abc import Iterator, Sequence
from typing import Literal, NamedTuple, get_args

from gateway.alerts.findings import Findings, Incident
from gateway.alerts.ledger import News
from gateway.model.events import Severity
from gateway.model.folding import fold
from gateway.model.troubles import SEVERITY_OF, TroubleKind
from gateway.model.words import count, printable, some

_TEXT_MAX_BYTES = 3000  # ntfy takes 4,096 with the title
_LINE_MAX_BYTES = 600
_TITLE_MAX_BYTES = 150
_OF_A_KIND = 3


class Message(NamedTuple):
    """`severity` is that of its gravest news, or `cleared` if all of the news is good."""

    site: str
    severity: Severity | Literal["cleared"]
    title: str
    text: str


def message_for(news: News, findings: Findings) -> Message:
    bad = news.begun + news.missed
    lines = [*_begun(news, findings)]
    for kind, names in _by_kind(_marked(news.missed, findings)):
        lines.append(f"Came and went ({_spoken(kind)}): {some(names)}")
    for kind, names in _by_kind(_marked(news.cleared, findings)):
        left = [each.name for each in news.known if each.kind == kind]
        rest = f"; but not {some(left)}" if left else ""
        lines.append(f"Cleared ({_spoken(kind)}): {some(names)}{rest}")
    if not news.begun:
        lines.append(_what_is_left(news, findings))
    kinds = some([_spoken(kind) for kind, _ in _by_kind(bad or news.cleared)], _OF_A_KIND)
    if not bad:
        return _message(findings.snapshot.site, "cleared", f"cleared: {kinds}", lines)
    gravest = max((SEVERITY_OF[each.kind] for each in bad), key=get_args(Severity).index)
    return _message(findings.snapshot.site, gravest, kinds, lines)


def trial_message(site: str) -> Message:
    return _message(site, "info", "test", ["This is a test of the site's alerts."])


def recovery_message(site: str) -> Message:
    """For a service that has failed, and has nothing else to be tried with."""
    return _message(site, "info", "alerts work again", ["Alerts could not be sent for a while."])


def _what_is_left(news: News, findings: Findings) -> str:
    if troubles := findings.snapshot.troubles:
        return f"Status lists {count(len(troubles), 'trouble')}."
    if news.known:
        return f"Not yet cleared: {some([_spoken(kind) for kind, _ in _by_kind(news.known)])}."
    return "The gateway is starting." if findings.snapshot.mode == "starting" else "All is well."


def _begun(news: News, findings: Findings) -> Iterator[str]:
    for kind, names in _by_kind(news.begun):
        # By identity: hashing a trouble that names 10,000 nodes, once for each, takes seconds.
        troubles = {id(t): t for a in news.begun if a.kind == kind for t in findings.present[a]}
        for line in fold(troubles.values(), _OF_A_KIND):
            cause, cure = line.trouble.cause, line.trouble.cure
            yield f"{SEVERITY_OF[kind].capitalize()}: {cause}{f'; {cure}' if cure else ''}"
        if any(len(t.nodes + t.targets) > len(names) for t in troubles.values() if not t.part):
            yield f"New among them: {some(names)}"


def _marked(ended: Sequence[Incident], findings: Findings) -> list[Incident]:
    """With `(removed)` after each name that has left the site, which is no cure."""
    here = {("node", node.id) for node in findings.snapshot.nodes}
    here |= {("target", target.id) for target in findings.snapshot.targets}
    return [
        a
        if a.subject_type == "part" or (a.subject_type, a.name) in here
        else a._replace(name=f"{a.name} (removed)")
        for a in ended
    ]


def _by_kind(incidents: Sequence[Incident]) -> list[tuple[TroubleKind, list[str]]]:
    """Errors first, and then in the order of `status`."""
    names: dict[TroubleKind, list[str]] = {kind: [] for kind in get_args(TroubleKind)}
    for incident in incidents:
        names[incident.kind].append(incident.name)
    found = [(kind, named) for kind, named in names.items() if named]
    return sorted(found, key=lambda each: SEVERITY_OF[each[0]] != "error")


def _spoken(kind: TroubleKind) -> str:
    return kind.replace("_", " ")


def _message(
    site: str, severity: Severity | Literal["cleared"], subject: str, lines: list[str]
) -> Message:
    kept, size = [], 0
    for line in (_clipped(line, _LINE_MAX_BYTES) for line in lines):
        if (size := size + len(line.encode()) + 1) > _TEXT_MAX_BYTES:
            kept.append("There is more, which `motegate status` shows.")
            break
        kept.append(line)
    site = _clipped(site, _TITLE_MAX_BYTES // 2)
    title = _clipped(f"motegate {site}: {subject}", _TITLE_MAX_BYTES)
    return Message(site, severity, title, "\n".join(kept))


def _clipped(text: str, most_bytes: int) -> str:
    spelled = printable(text[: most_bytes + 1]).encode()
    cut = "..." if len(spelled) > most_bytes else ""
    return spelled[:most_bytes].decode(errors="ignore") + cut
