"""What one service has been told, and what it is owed. It does no I/O and reads no clock.

Three rules keep the messages few. An incident must last before it is told, and be gone for a while
before it is cleared. That while grows each time it comes back. And each message about a kind of
trouble makes the next one about that kind wait longer, so that it carries more.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

from gateway.alerts.findings import Findings, Incident
from gateway.model.events import Severity
from gateway.model.settings import AlertSettings
from gateway.model.troubles import SEVERITY_OF, TroubleKind

# Beyond this, only errors are taken up: they are bounded by the site's targets and links.
CASES_MAX = 50_000
# Each trades a late message against a flood. None delays the first news of a kind of trouble.
_LONGEST_CLEARING_S = 4 * 3600
_LONGEST_GAP_S: dict[Severity, float] = {"error": 900, "warning": 3600, "info": 3600}
# Spells that are each too short to tell add up, if the breaks are under so many times `after_s`.
_SPELLS_ADD_UP_WITHIN = 10

# watched: too brief to tell so far, or cleared and remembered in case it comes back.
# owed: has lasted long enough, and is yet to be sent. told: sent, and not yet cleared.
Stage = Literal["watched", "owed", "told"]


class News(NamedTuple):
    """The incidents of one message.

    The `missed` began and ended before the service could be told. The `known` were told before,
    and are not yet cleared.
    """

    begun: list[Incident]
    missed: list[Incident]
    cleared: list[Incident]
    known: list[Incident]


@dataclass(slots=True)
class _Case:
    """One incident, as one service knows it. `well_since` is infinite until it is seen to be cured.

    It is `recalled` if it comes from an earlier run, and this run has yet to see it.
    """

    stage: Stage = "watched"
    recalled: bool = False
    lasted_s: float = 0
    times_told: int = 0
    well_since: float = math.inf


class _Gap(NamedTuple):
    """The wait after a message, before the next with the same kind of news."""

    began_at: float = -math.inf
    seconds: float = 0


class Ledger:
    """Call `see` with each look at the field, and `sent` once what is `due` has been delivered."""

    def __init__(
        self, settings: AlertSettings, told: Iterable[Incident] = (), owed: Iterable[Incident] = ()
    ) -> None:
        self.settings = settings
        self._cases = {incident: _Case("owed", recalled=True) for incident in owed}
        self._cases |= {incident: _Case("told", recalled=True, times_told=1) for incident in told}
        self._gaps: dict[tuple[TroubleKind, bool], _Gap] = {}  # by kind, and whether it is bad news
        self._current: dict[Incident, _Case] = {}  # those at the last look that are worth telling
        self._seen_at = -math.inf

    def take_settings(self, settings: AlertSettings) -> None:
        """The site has been reloaded. What was told stays told."""
        self.settings = settings

    def at(self, stage: Stage) -> list[Incident]:
        return [incident for incident, case in self._cases.items() if case.stage == stage]

    def see(self, findings: Findings, now: float) -> None:
        before, self._current = self._current, {}
        severities = get_args(Severity)
        wanted = severities[severities.index(self.settings.severity) :]
        own = Incident("alert_unsent", "part", self.settings.name)
        for incident in findings.present:
            severity, case = SEVERITY_OF[incident.kind], self._cases.get(incident)
            if case:
                case.well_since, case.recalled = math.inf, False
            if severity not in wanted or incident == own or incident in findings.early:
                continue
            if not case and len(self._cases) >= CASES_MAX and severity != "error":
                continue
            case = self._current[incident] = case or self._cases.setdefault(incident, _Case())
            if incident in before:
                case.lasted_s += now - self._seen_at
            if case.stage == "watched" and case.lasted_s >= self.settings.after_s:
                case.stage = "owed"
        for incident in [each for each in self._cases if each not in findings.present]:
            self._see_absent(incident, findings, now)
        self._seen_at = now

    def due(self, now: float) -> News | None:
        """Once anything is due, all else that is waiting goes with it."""
        kinds = {incident.kind for incident, case in self._current.items() if case.stage == "owed"}
        # Others of the kind go too, however new: a hundred nodes seldom fall silent at once.
        begun = [a for a, case in self._current.items() if a.kind in kinds and case.stage != "told"]
        overdue_s = {incident: self._overdue_s(case) for incident, case in self._cases.items()}
        over = [(a, self._cases[a].stage) for a, seconds in overdue_s.items() if seconds >= 0]
        missed = [incident for incident, stage in over if stage == "owed"]
        cleared = [incident for incident, stage in over if stage == "told"]
        # Nor do they all recover at once, so good news waits a little for more that is nearly due.
        after_s = self.settings.after_s
        is_more_coming = any(-after_s <= seconds < 0 for seconds in overdue_s.values())
        pressing = [a for a in cleared if overdue_s[a] >= after_s or not is_more_coming]
        gaps = (self._gaps.get(key, _Gap()) for key in _gap_keys(begun + missed, pressing))
        if not any(now >= gap.began_at + gap.seconds for gap in gaps):
            return None
        ended = set(cleared)
        return News(begun, missed, cleared, [a for a in self.at("told") if a not in ended])

    def sent(self, news: News, now: float) -> None:
        for incident in news.begun + news.missed:
            case = self._cases.setdefault(incident, _Case())
            case.stage = "told"
            case.times_told += 1
        for incident in news.missed + news.cleared:
            case = self._cases[incident]
            case.stage, case.lasted_s = "watched", 0
        for key in _gap_keys(news.begun + news.missed, news.cleared):
            gap, longest_s = self._gaps.get(key, _Gap()), _LONGEST_GAP_S[SEVERITY_OF[key[0]]]
            follows_closely = now < gap.began_at + 2 * longest_s
            seconds = 4 * gap.seconds if follows_closely else self.settings.after_s
            self._gaps[key] = _Gap(now, min(seconds, longest_s))

    def _see_absent(self, incident: Incident, findings: Findings, now: float) -> None:
        case = self._cases[incident]
        is_cured = findings.is_cured(incident, recalled=case.recalled)
        if case.stage != "watched" and not is_cured:
            case.well_since = math.inf
            return
        case.well_since = min(case.well_since, now)
        well_s = now - case.well_since
        if case.stage == "watched" and well_s > _SPELLS_ADD_UP_WITHIN * self.settings.after_s:
            case.lasted_s = 0
            if not case.times_told or well_s > 2 * _LONGEST_CLEARING_S:
                del self._cases[incident]

    def _overdue_s(self, case: _Case) -> float:
        """How long ago it had been well for long enough to be cleared. Negative if it has not."""
        if case.stage == "watched" or case.well_since == math.inf:
            return -math.inf
        relapses = min(max(case.times_told - 1, 0), 16)
        clearing_s = min(self.settings.after_s * 4.0**relapses, _LONGEST_CLEARING_S)
        return self._seen_at - case.well_since - clearing_s


def _gap_keys(bad: list[Incident], good: list[Incident]) -> set[tuple[TroubleKind, bool]]:
    return {(each.kind, True) for each in bad} | {(each.kind, False) for each in good}
