"""The gateway, the motes and the air between them: what can happen next, and what is a breach.

Nothing leaves the air by being delivered. Every message may arrive at any later time, any number
of times, or never, so loss, delay, overtaking and repeats need no moves and have no budget. Only
a command that its mote would ignore for ever is taken out.
"""

from typing import NamedTuple

from tests.exhaustive.gateways import Gateway, Gateways, Leaps
from tests.exhaustive.motes import Motes

# One wait outlasts the memory of a node's counters and stalls a handover. Two make a silence.
WAIT_CHECK_INS = 3.5
_NONE = frozenset()


class Budget(NamedTuple):
    """How often each thing may happen. `reports` are those that no command or boot calls for."""

    plans: int = 0
    reports: int = 0
    resets: int = 0
    lapses: int = 0
    waits: int = 0
    restarts: int = 0
    steers: int = 0


class Unknown(NamedTuple):
    """A reset that the gateway cannot know of yet, and the targets that lost a watcher by it."""

    mote: int
    boot: int
    targets: frozenset
    quiet_since: float


class State(NamedTuple):
    """`commands` pairs each one in the air with the targets that a reset excuses it for."""

    gateway: int
    motes: tuple
    reports: frozenset
    commands: frozenset
    unknown: frozenset
    budget: Budget


class Breach(Exception):
    pass


class World:
    """A move is the name of a method, and its arguments after the state."""

    def __init__(self, field, route, *, rising):
        self.field, self.ids = field, list(field.reach)
        self.gateways, self.motes = Gateways(Gateway(field.site, route, Leaps(rising))), Motes()
        self._index = {id: k for k, id in enumerate(self.ids)}
        self._silence_s = (field.site.schedule.silent_after + 0.5) * field.site.schedule.check_in_s

    def first(self):
        motes, reports = zip(
            *(self.motes.boot(id, self.field.top_level) for id in self.ids), strict=True
        )
        return State(0, motes, frozenset(reports), _NONE, _NONE, Budget())

    def moves(self, state):
        budget, motes = state.budget, range(len(self.ids))
        moves = [("hear", report) for report in sorted(state.reports)]
        moves += [("take", *each) for each in sorted(state.commands, key=_in_order)]
        if budget.plans:
            moves += [("plan", k) for k in range(len(self.field.covers))]
        if budget.reports:
            moves += [("report", k) for k in motes]
        if budget.resets:
            moves += [("reset", k) for k in motes]
        if budget.lapses:
            moves += [("lapse", k) for k in motes if self.motes.rules[state.motes[k]].cmd]
        if budget.waits:
            moves.append(("wait",))
        if budget.restarts:
            moves += [("restart", True), ("restart", False)]
        if budget.steers:
            moves += [("reload",), *(("hold", k) for k in motes)]
        return moves

    def after(self, state, move):
        """Raises Breach if the move breaks the promise."""
        return getattr(self, move[0])(state, *move[1:])

    def levels(self, state):
        """Of the motes that sense."""
        rules = (self.motes.rules[number] for number in state.motes)
        return {each.id: each.level for each in rules if each.level}

    def hear(self, state, report):
        if state.unknown:
            k, now = self._index[report.id], self.gateways.now[state.gateway]
            # A report from before the reset hides it for longer. Any later one gives it away.
            unknown = frozenset(
                each._replace(quiet_since=now) if each.mote == k else each
                for each in state.unknown
                if each.mote != k or report.boot < each.boot
            )
            state = state._replace(unknown=unknown)
        return self._to_gateway(state, "hear", report)

    def take(self, state, command, excused):
        k = self._index[command.id]
        after = self._to_mote(state, k, self.motes.take(state.motes[k], command))
        for target in sorted(self._dropped(state, after, k) - excused):
            watchers = sum(target in self.field.sees(*each) for each in self.levels(after).items())
            if watchers < self.field.needs(target):
                raise Breach(
                    f"That leaves {target} with {watchers} watching, and no reset excuses it."
                )
        return after

    def plan(self, state, k):
        return self._to_gateway(_spend(state, "plans"), "plan", tuple(self.field.covers[k].items()))

    def report(self, state, k):
        return self._to_mote(_spend(state, "reports"), k, self.motes.report(state.motes[k]))

    def reset(self, state, k):
        after = self._to_mote(_spend(state, "resets"), k, self.motes.reset(state.motes[k]))
        if not (lost := self._dropped(state, after, k)):
            return after
        boot, now = self.motes.rules[after.motes[k]].boot, self.gateways.now[state.gateway]
        return after._replace(
            commands=frozenset((command, excused | lost) for command, excused in after.commands),
            unknown=after.unknown | {Unknown(k, boot, lost, now)},
        )

    def lapse(self, state, k):
        return self._to_mote(_spend(state, "lapses"), k, self.motes.lapse(state.motes[k]))

    def wait(self, state):
        return self._to_gateway(_spend(state, "waits"), "wait", WAIT_CHECK_INS)

    def restart(self, state, keeps_state):
        """A new run must take nobody's word from before it, so no earlier reset excuses it."""
        state = _spend(state, "restarts")._replace(unknown=_NONE)
        return self._to_gateway(state, "restart", keeps_state)

    def reload(self, state):
        return self._to_gateway(_spend(state, "steers"), "reload")

    def hold(self, state, k):
        return self._to_gateway(_spend(state, "steers"), "hold", self.ids[k], 0)

    def _to_gateway(self, state, *input):
        number, motes, reports, commands, unknown, budget = state
        number, sent = self.gateways.after(number, *input)
        for command in sent:
            command = command._replace(lease_ms=0)  # any lease may run out at any time
            if self._is_live(motes, command):
                commands |= {(command, _NONE.union(*(each.targets for each in unknown)))}
        if unknown:
            since = self.gateways.now[number] - self._silence_s
            unknown = frozenset(each for each in unknown if each.quiet_since > since)
        return State(number, motes, reports, commands, unknown, budget)

    def _to_mote(self, state, k, outcome):
        number, report = outcome
        motes = (*state.motes[:k], number, *state.motes[k + 1 :])
        commands = frozenset(each for each in state.commands if self._is_live(motes, each[0]))
        return State(state.gateway, motes, state.reports | {report}, commands, *state[4:])

    def _is_live(self, motes, command):
        return self.motes.take(motes[self._index[command.id]], command) is not None

    def _dropped(self, before, after, k):
        was, now = (self.motes.rules[state.motes[k]].level for state in (before, after))
        return self.field.sees(self.ids[k], was) - self.field.sees(self.ids[k], now)


def _spend(state, name):
    return state._replace(budget=state.budget._replace(**{name: getattr(state.budget, name) - 1}))


def _in_order(each):
    """Sets have no order of their own, and the same trace should be found at each run."""
    command, excused = each
    return command.id, command.cmd, repr(command.level), sorted(excused)
