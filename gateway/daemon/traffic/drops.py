"""The messages that the daemon drops: counted by cause, and a trouble once it keeps happening.

Time is cut into windows of one check-in. A node that is set up wrongly is refused in window
after window, whereas a boot banner or a broker's retained messages come in one burst.
"""

import math
from collections import Counter, deque
from collections.abc import Container

from firmware_proto.messages import BadMessage, is_id
from gateway.daemon.logs.event_log import EventLog
from gateway.daemon.troubles import Troubles
from gateway.links.link import Link
from gateway.model.settings import ScheduleSettings
from gateway.model.troubles import Trouble
from gateway.model.words import some

# One burst can straddle two windows, so it takes three to begin. A node that reports only in
# every third window is still caught, and does not end its trouble between two reports.
WINDOWS_KEPT, BAD_TO_BEGIN, CLEAN_TO_END = 10, 3, 5
# Any line breaks some frames, and check-ins make up for that. So they count only above this share.
BROKEN_SHARE = 0.2
_SENDERS_NAMED = 8  # at the cap, the one that was refused longest ago gives way
_REMIND_S = 3600

_CURES = {
    "frame": "check `baud`, `framing` and the cable",
    "f_port": "give its [[lorawan]] table and the firmware the same port",
    "mapping": "compare its [[devices]] table with what `motegate sniff` shows",
    "retained": "publish reports without retain, and clear those that the broker keeps",
    "sender_rate": "have it report no more often than its command says",
    "link_rate": "find what sends so many ids with `motegate sniff`, or list the real nodes",
    "server": "see the device's events on its LoRaWAN server",
    "tag": "give the node the key that `motegate key` prints; if it has that, someone is forging",
    "unsigned": "give the node its key, or name it in `unsigned`; if it signs, someone is forging",
    "unsent": "check that the device reads its port; or raise `baud`, or lower `gap_ms`",
}
_FIRMWARE_CURE = "see them with `motegate sniff`, and check the firmware with `motesim conform`"


class _Tally:
    """One link's drops for one cause."""

    def __init__(self, link: Link) -> None:
        self.in_window = 0
        self.reports_before = link.reports
        self.bad_windows: deque[bool] = deque(maxlen=WINDOWS_KEPT)
        self.senders: dict[str, int] = {}  # the last window in which each was refused
        self.reason = ""
        self.logged_at = -math.inf


class Drops:
    def __init__(self, log: EventLog, troubles: Troubles) -> None:
        self._log, self._troubles = log, troubles
        self._totals: Counter[str] = Counter()
        self._tallies: dict[tuple[Link, str], _Tally] = {}
        self._window, self._window_began = 0, -math.inf
        self._window_s: float = 60

    def totals(self) -> Counter[str]:
        """By cause, since the start."""
        return self._totals.copy()

    def count(self, cause: str) -> None:
        """Only count it: this is no link's doing, and the caller raises its own trouble."""
        self._totals[cause] += 1

    def refused(self, link: Link, node: str | None, refusal: BadMessage, now: float) -> None:
        """Count a link's message. The first of each cause is logged, and then one an hour."""
        cause = refusal.cause
        self._totals[cause] += 1
        if not (tally := self._tallies.get((link, cause))):
            tally = self._tallies[link, cause] = _Tally(link)
        tally.in_window += 1
        tally.reason = str(refusal)
        if node and is_id(node):
            tally.senders.pop(node, None)
            tally.senders[node] = self._window
            if len(tally.senders) > _SENDERS_NAMED:
                del tally.senders[next(iter(tally.senders))]
        if now - tally.logged_at > _REMIND_S:
            tally.logged_at = now
            whose = f" from {node[:64]}" if node else ""
            self._log.say(
                "limit",
                f"{link.name}: dropped a message{whose} ({refusal}); "
                f"more are counted as `{cause}`, and `motegate sniff` shows them",
            )

    def rearranged(self, schedule: ScheduleSettings, links: Container[Link]) -> None:
        """Take up the site's pace, and forget the links that it no longer has."""
        self._window_s = max(schedule.check_in_s, schedule.sleep_check_in_s, 1)
        for link, cause in [key for key in self._tallies if key[0] not in links]:
            del self._tallies[link, cause]
            self._end(link, cause)

    def review(self, now: float) -> None:
        """Close the window if it is over. Call it about once a second."""
        if now < self._window_began + self._window_s:
            return
        for (link, cause), tally in self._tallies.items():
            self._close_window(link, cause, tally)
        self._window, self._window_began = self._window + 1, now

    def _close_window(self, link: Link, cause: str, tally: _Tally) -> None:
        messages = tally.in_window + link.reports - tally.reports_before
        is_bad = tally.in_window > (BROKEN_SHARE * messages if cause == "frame" else 0)
        tally.in_window, tally.reports_before = 0, link.reports
        tally.bad_windows.append(is_bad)
        oldest = self._window - CLEAN_TO_END
        tally.senders = {node: last for node, last in tally.senders.items() if last > oldest}
        if is_bad and sum(tally.bad_windows) >= BAD_TO_BEGIN:
            self._troubles.begin(_trouble(link.name, cause, tally), cause)
        elif not any(list(tally.bad_windows)[-CLEAN_TO_END:]):
            tally.bad_windows.clear()
            self._end(link, cause)

    def _end(self, link: Link, cause: str) -> None:
        news = f"{link.name} no longer keeps dropping messages as `{cause}`"
        self._troubles.end("dropped", link.name, news, cause)


def _trouble(link: str, cause: str, tally: _Tally) -> Trouble:
    nodes = tuple(sorted(tally.senders))
    what = "commands" if cause == "unsent" else "messages"
    whose = f" from {some(nodes)}" if nodes else ""
    text = f"{link} keeps dropping {what}{whose} (`{cause}`: {tally.reason.partition('; ')[0]})"
    return Trouble("dropped", text, _CURES.get(cause, _FIRMWARE_CURE), nodes, part=link)
