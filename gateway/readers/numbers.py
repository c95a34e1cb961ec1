"""Numbers as people and spreadsheets write them."""

import math
import re
from collections.abc import Iterable

_BLANKS = {"", "-", "\u2013", "\u2014", "?", "na", "n/a", "#n/a", "nan", "null", "none", "nil"}
_UNIT = re.compile(r"\s*(%|m|°|deg)$", re.IGNORECASE)
_PLAIN = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.IGNORECASE | re.ASCII)
_SPACED = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'\u2019](?=\d{3}(?!\d))")
_MARKED = re.compile(r"[-+]?(\d*)((?:[.,]\d+)+)(e[-+]?\d+)?", re.IGNORECASE)
_ANGLE = re.compile(
    r"([NSEW-]?)\s*([\d.,]+)[°º:\s]*(?:(?<=[°º:\s])([\d.,]+)['\u2032\u2019:\s]*)?"
    r"(?:(?<=['\u2032\u2019:\s])([\d.,]+)[\"\u2033\u201d'\s]*)?([NSEW]?)",
    re.IGNORECASE,
)


def is_blank(text: str) -> bool:
    return text.lower() in _BLANKS


def decimal_marks(texts: Iterable[str]) -> tuple[dict[str, str], dict[str, str]]:
    """The marks that must be decimal ones, and those that might be, each with an example.

    `1,5` and `1.234,5` prove a decimal comma; `1,234` might have either.
    """
    proven: dict[str, str] = {}
    possible: dict[str, str] = {}
    for text in texts:
        if match := _MARKED.fullmatch(_tidy(text)):
            whole, marks = match[1], re.findall("[.,]", match[2])
            if len(marks) > 1:
                grouping = marks[-1] == marks[0]
                proven.setdefault(".,"[marks[-1] == "."] if grouping else marks[-1], text)
            elif len(match[2]) == 4 and 0 < len(whole) <= 3 and whole[0] != "0" and not match[3]:
                possible.setdefault(marks[0], text)
            else:
                proven.setdefault(marks[0], text)
    return proven, possible


def number(text: str, decimal: str = ".") -> float:
    """NaN if it is none. A unit of `%`, `m` or `°` may follow."""
    text, grouping = _tidy(text), ",."[decimal == ","]
    if grouping in text:
        if not re.match(rf"[-+]?\d{{1,3}}(\{grouping}\d{{3}})+(\{decimal}|$)", text):
            return math.nan
        text = text.replace(grouping, "")
    text = text.replace(",", ".")
    return float(text) if _PLAIN.fullmatch(text) else math.nan


def angle(text: str) -> float:
    """Degrees, from `-87.6`, `87,6 W` or `87°37'40"W`. NaN if it is none."""
    if _PLAIN.fullmatch(plain := _tidy(text).replace(",", ".")):
        return float(plain)
    if not (match := _ANGLE.fullmatch(text.replace("\u2212", "-"))):
        return math.nan
    parts = [number((part or "0").replace(",", ".")) for part in match.groups()[1:4]]
    if max(parts[1:]) >= 60:
        return math.nan
    sign = -1 if set((match[1] + match[5]).upper()) & set("SW-") else 1
    return sign * (parts[0] + parts[1] / 60 + parts[2] / 3600)


def _tidy(text: str) -> str:
    text = _SPACED.sub("", _UNIT.sub("", text)).replace("\u2212", "-").replace("\u2013", "-")
    return f"-{text[1:-1]}" if text[:1] + text[-1:] == "()" else text  # an accountant's minus
