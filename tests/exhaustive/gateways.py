"""The real controller as a table: a state and an input give the next state and some commands."""

import contextlib
from functools import cache
from random import Random

from gateway.control.controller import Controller
from gateway.model.errors import InputError
from gateway.model.plan import Cover, Plan
from tests.exhaustive.reflection import fingerprint, freeze, thaw

_rng = Random(0)
_SHARES = sorted(_rng.random() for _ in range(256))


class Leaps:
    """Stands in for the random generator. No two draws are alike, and they all rise or all fall.

    So a probe is always newer than an earlier one from the same echo, or always older.
    """

    def __init__(self, rising):
        self.rising, self.drawn = rising, 0

    def randint(self, least, most):
        self.drawn += 1
        return least + int(_SHARES[self.drawn if self.rising else -self.drawn] * (most - least))


class Gateway:
    """Drives a controller as the daemon does. Each public method is an input."""

    def __init__(self, site, route, leaps):
        self.site, self.route, self.leaps, self.now = site, route, leaps, 0.0
        self.sent = []
        self._start(None)

    def hear(self, report):
        self.controller.hear(report.id, report, self.route, self.now)
        self._run(0)

    def wait(self, check_ins):
        self._run(check_ins * self.site.schedule.check_in_s)

    def plan(self, levels):
        """Answer the running job with one cover. If none runs, wait a check-in at most for one."""
        for _ in range(2):
            if self.job and self.cancelled:
                self._answer(None)
            if not self.job:
                self.wait(0.5)
        if self.job:
            self._answer(Plan((Cover(1000, dict(levels)),), 1000))

    def restart(self, keeps_state):
        self._start(self.controller.saved(self.now) if keeps_state else None)

    def reload(self):
        self.controller.reload(self.site, self.now)
        self._run(0)

    def hold(self, id, level):
        with contextlib.suppress(InputError):  # it would uncover a target
            self.controller.steering.hold(id, level, None, self.now)
        self._run(0)

    def _start(self, saved):
        self.controller = Controller(self.site, self.leaps, self.now, saved)
        self.job, self.cancelled = None, False
        self._run(0)

    def _answer(self, plan):
        job, self.job, self.cancelled = self.job, None, False
        self.controller.planned(job, plan, self.now)
        self._run(0)

    def _run(self, seconds):
        """Meet each of the controller's deadlines on the way."""
        until = self.now + seconds
        while True:
            outgoing, _, cancel, job = self.controller.outbox.empty()
            self.sent += [each.command for each in outgoing]
            self.job, self.cancelled = job or self.job, not job and (cancel or self.cancelled)
            if self.controller.deadline > until:
                break
            self.now = max(self.now, self.controller.deadline)
            self.controller.tick(self.now)
        self.now = until


class Gateways:
    """Numbers the gateway's states, of which 0 is the first, and runs each input on each once.

    Many states of the world share one state of the gateway, so most steps are only looked up.
    """

    def __init__(self, first):
        self._frozen, self._numbers, self.now = [], {}, []
        self.after = cache(self._after)
        self.number(first)

    def __len__(self):
        return len(self._frozen)

    def number(self, gateway):
        number = self._numbers.setdefault(fingerprint(gateway), len(self._frozen))
        if number == len(self._frozen):
            self._frozen.append(freeze(gateway))
            self.now.append(gateway.now)
        return number

    def _after(self, number, method, *arguments):
        gateway = thaw(self._frozen[number])
        getattr(gateway, method)(*arguments)
        sent, gateway.sent = tuple(gateway.sent), []
        return self.number(gateway), sent
