"""The real node's rules as a table: a state and an input give the next state and a report.

A mote has no clock here. Its lease may run out at any time once it has taken a command, which
takes in every length of lease and every skew.
"""

import copy
import math
from functools import cache

from firmware_proto import NodeRules


class Motes:
    """Numbers the motes' states. `rules` has each, and must not be changed."""

    def __init__(self):
        self.rules, self._numbers = [], {}
        self.take, self.report = cache(self._take), cache(self._report)
        self.reset, self.lapse = cache(self._reset), cache(self._lapse)

    def boot(self, id, top_level, boot=1):
        """A mote boots asleep, which is the worst for its targets."""
        return self._reporting(NodeRules(id, top_level, lambda: boot))

    def _take(self, number, command):
        """None if it ignores the command. It then always will, as boots and numbers only go on."""
        rules = copy.copy(self.rules[number])
        return self._reporting(rules) if rules.take(command, 0) else None

    def _report(self, number):
        return self._reporting(copy.copy(self.rules[number]))

    def _reset(self, number):
        rules = self.rules[number]
        return self.boot(rules.id, rules.top_level, rules.boot + 1)

    def _lapse(self, number):
        rules = copy.copy(self.rules[number])
        rules._new_boot = lambda: self.rules[number].boot + 1
        rules.tick(math.inf)
        return self._reporting(rules)

    def _reporting(self, rules):
        report = rules.report(0)
        values = tuple(value for value in vars(rules).values() if not callable(value))
        number = self._numbers.setdefault(values, len(self.rules))
        if number == len(self.rules):
            self.rules.append(rules)
        return number, report
