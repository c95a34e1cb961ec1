"""A node's `boot` and `n`: which of its reports are fresh, and whether one board sends them all."""

import math
from typing import NamedTuple

from firmware_proto.messages import UINT32_MAX, Report, newer

_FORGET_AFTER = 3  # check-ins with no fresh report, after which any `boot` and `n` will do
_OLD_BOOTS = 64  # the oldest is forgotten, so yet more boards on one id pass for resets
# A late report can bring an old boot back once or twice. Only a second board keeps doing it.
_TURNS = 3
# A board seems only stale if its `n` is behind: that of another with the same `boot`, or its own
# after a miscount.
_CLASHES = 8
_CLASHES_ONCE_SHARED = 2  # a board that is known to be there needs less proof that it still is
_REMEMBERED = 8  # reports, to tell a repeat from another board's report with the same `n`
_RUNS_ON = 3  # the most by which `n` rises from one report to the next, if few are lost


class Arrival(NamedTuple):
    """How a fresh report follows the last.

    `missed` is how many reports were lost before it, or None if it starts a new run of `n`.
    `new_boot` says that the node has begun again, by a reset or because its lease ran out. Only in
    the second case does `n` go on: it then `rose`, and `counts_on` if it rose by just a few.
    """

    missed: int | None
    new_boot: bool = False
    rose: bool = False
    counts_on: bool = False


_NEXT = Arrival(0)


class Counters:
    """`heard_at` is the time of the last fresh report.

    After a pause any counter passes for fresh, even that of a late copy. `originals` counts only
    the reports that went beyond all before them, and so were no copies.

    Until `contested_until` there may be two boards behind the id, and until `shared_until` there
    surely are. `silence_s` is how long a node may go unheard.
    """

    def __init__(self) -> None:
        self.boot: int | None = None
        self.heard_at = self.contested_until = self.shared_until = -math.inf
        self._n = self._turns = self.originals = 0
        self._newest_boot: int | None = None
        self._newest_n = 0
        self._old_boots: dict[int, tuple[int, int]] = {}  # the last `n` of each, and its turns
        self._contents: list[tuple[int, int]] = [(-1, 0)] * _REMEMBERED
        self._stale_n = self._clashes = 0
        self._rival_at = -math.inf  # the last sign of a second board
        self._fresh_since_stale = False

    @property
    def n(self) -> int:
        return self._n

    def presume_shared(self, silence_s: float, now: float) -> None:
        """The id was shared before a restart. It stays so while the other board may yet show."""
        self.shared_until = self.contested_until = now + 3 * silence_s
        self._rival_at = now

    def is_stale(self, report: Report, every_s: float, now: float) -> bool:
        """Whether a later report of the same boot has been heard, and lately."""
        if report.boot != self.boot and report.boot not in self._old_boots:
            return False
        is_behind = not newer(report.n, self._last_n(report.boot))
        return is_behind and now - self.heard_at <= _FORGET_AFTER * every_s

    def hear(self, report: Report, silence_s: float, now: float) -> Arrival:
        """Take in a fresh report. Two boots that keep taking turns betray two boards."""
        last_n, self._n, self.heard_at = self._n, report.n, now
        self._contents[report.n % _REMEMBERED] = report.n, _content(report)
        self._fresh_since_stale = True
        if self._is_original(report):
            self._newest_boot, self._newest_n = report.boot, report.n
            self.originals += 1
        step = (report.n - last_n) & UINT32_MAX
        if report.boot == self.boot:
            if step == 1 or newer(report.n, last_n):
                return _NEXT if step == 1 else Arrival(step - 1)
            return Arrival(None, new_boot=not report.cmd)  # its firmware repeats its `boot`
        left_turns, old = self._turns, self._old_boots.pop(report.boot, None)
        if self.boot is not None:
            self._old_boots[self.boot] = last_n, left_turns
            if len(self._old_boots) > _OLD_BOOTS:
                del self._old_boots[next(iter(self._old_boots))]
        self.boot, self._turns = report.boot, old[1] if old else 0
        if old is None:
            return Arrival(
                None, new_boot=True, rose=newer(report.n, last_n), counts_on=0 < step <= _RUNS_ON
            )
        if newer(report.n, old[0]):
            self._turns += 1
            self._note_rival(silence_s, now, sure=min(self._turns, left_turns) >= _TURNS)
        return Arrival(None)

    def note_stale(self, report: Report, silence_s: float, now: float) -> None:
        """Look for a second board among the stale reports."""
        if not self._fresh_since_stale:
            return  # a backlog comes all at once; a second board takes turns with the first
        is_shared = now < self.shared_until
        if (self._last_n(report.boot) - report.n) & UINT32_MAX < _REMEMBERED:
            if self._passes_for_copy(report, is_shared=is_shared):
                return
        elif not 0 < (report.n - self._stale_n) & UINT32_MAX <= _RUNS_ON:
            self._clashes = 0
        self._stale_n, self._fresh_since_stale = report.n, False
        self._clashes += 1
        if self._clashes >= (_CLASHES_ONCE_SHARED if is_shared else _CLASHES):
            self._note_rival(silence_s, now, sure=True)
        self._rival_at = now

    def _passes_for_copy(self, report: Report, *, is_shared: bool) -> bool:
        """Whether a report that is only a little behind may be a late or repeated one."""
        if report.boot != self.boot:
            return not is_shared  # a known second board may be catching up after a miscount
        n, content = self._contents[report.n % _REMEMBERED]
        return n != report.n or content == _content(report)

    def _last_n(self, boot: int) -> int:
        return self._n if boot == self.boot else self._old_boots[boot][0]

    def _is_original(self, report: Report) -> bool:
        if report.boot == self._newest_boot:
            return newer(report.n, self._newest_n)
        return report.boot != self.boot and report.boot not in self._old_boots

    def _note_rival(self, silence_s: float, now: float, *, sure: bool) -> None:
        """The other board is taken to be gone when it has missed three of its turns."""
        turn_s, self._rival_at = now - self._rival_at, now
        self.contested_until = max(self.contested_until, now + silence_s)
        if sure or now < self.shared_until:
            self.shared_until = max(self.shared_until, now + min(3 * turn_s, 100 * silence_s))
            self.shared_until = self.contested_until = max(self.shared_until, self.contested_until)


def _content(report: Report) -> int:
    levels, charge = (report.level, report.max_level), (report.pct, report.mah, report.mv)
    position = report.x, report.y, report.lat, report.lon
    return hash((report.cmd, levels, charge, report.temp_c, position))
