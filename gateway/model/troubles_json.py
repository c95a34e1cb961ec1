"""The JSON spelling of troubles, in full and in brief. Other programs rely on it: only add keys."""

import json
from collections.abc import Sequence

from gateway.model.folding import Line, fold, subjects_of
from gateway.model.json_values import Json
from gateway.model.troubles import Trouble, TroubleKind
from gateway.model.words import count

# The summary goes to small subscribers, so the whole of it is kept under 4 kB.
# That leaves room for about eight usual troubles.
_BRIEF_BYTES = 3200
_BRIEF_NAMES = 3
_BRIEF_TEXT_BYTES = 400
_BRIEF_NAME_BYTES = 130

# The first release sent sentences and no troubles. By a sentence's last word before any colon: its
# kind of trouble, and the state of the nodes that it is about.
_FIRST_RELEASE: dict[str, tuple[TroubleKind, str | None]] = {
    "uncovered": ("uncovered", None),
    "reach": ("unreachable", None),
    "report": ("waiting", None),
    "down": ("link_down", None),
    "paused": ("paused", None),
    "flat": ("flat", "flat"),
    "silent": ("silent", "silent"),
    "obeying": ("not_obeying", "stalled"),
    "started": ("not_heard", "expected"),
}


def trouble_to_json(trouble: Trouble) -> Json:
    return {
        "kind": trouble.kind,
        "part": trouble.part,
        "nodes": list(trouble.nodes),
        "targets": list(trouble.targets),
        "count": len(subjects_of([trouble])),
        "cause": trouble.cause,
        "cure": trouble.cure,
    }


def troubles_in_brief(troubles: Sequence[Trouble], room_bytes: int = _BRIEF_BYTES) -> Json:
    """The summary's keys: the gravest troubles that fit, and how many more there are."""
    for most in (3, 2):
        lines = fold(troubles, most)
        if len(spelled := _as_many_as_fit(lines, room_bytes)) == len(lines):
            break
    more = sum(len(line.stands_for) for line in lines[len(spelled) :])
    problems = [each["cause"] for each in spelled]
    if more:
        problems.append(f"and {count(more, 'lesser trouble')}, which `motegate status` shows")
    return {"problems": problems, "troubles": spelled, "more_troubles": more}


def troubles_from_json(status: Json) -> tuple[Trouble, ...]:
    """Read them from a whole status, whichever release spelled it."""
    if "troubles" not in status:
        return tuple(
            _from_sentence(said, status["nodes"]) for said in status["summary"]["problems"]
        )
    return tuple(
        Trouble(t["kind"], t["cause"], t["cure"], tuple(t["nodes"]), tuple(t["targets"]), t["part"])
        for t in status["troubles"]
    )


def _as_many_as_fit(lines: Sequence[Line], room_bytes: int) -> list[Json]:
    """In the usual room the first always does, as `_brief` bounds it."""
    spelled, size = [], 0
    for each in map(_brief, lines):
        size += len(json.dumps([each, each["cause"]]))  # the cause is in `problems` too
        if size > room_bytes:
            break
        spelled.append(each)
    return spelled


def _brief(line: Line) -> Json:
    trouble = line.trouble
    return {
        "kind": trouble.kind,
        "part": _clipped(trouble.part, _BRIEF_NAME_BYTES),
        "nodes": _first_names(trouble.nodes),
        "targets": _first_names(trouble.targets),
        "count": len(subjects_of(line.stands_for)),
        "cause": _clipped(trouble.cause, _BRIEF_TEXT_BYTES),
        "cure": _clipped(trouble.cure, _BRIEF_TEXT_BYTES),
    }


def _first_names(ids: Sequence[str]) -> list[str]:
    """An id that is too long is left out, since a clipped one would name nothing."""
    return [id for id in ids[:_BRIEF_NAMES] if len(json.dumps(id)) <= _BRIEF_NAME_BYTES]


def _clipped(text: str, most_bytes: int) -> str:
    """Measured as JSON, in which one character can take twelve bytes."""
    kept = text[:most_bytes]
    while (over := len(json.dumps(kept)) - most_bytes) > 0:
        kept = kept[: -max(over // 12, 1)]
    return text if kept == text else f"{kept}..."


def _from_sentence(said: str, nodes: Sequence[Json]) -> Trouble:
    last_word = said.partition(":")[0].rpartition(" ")[2]
    kind, state = _FIRST_RELEASE.get(last_word, ("gateway_error", None))
    return Trouble(kind, said, "", tuple(node["id"] for node in nodes if node["state"] == state))
