"""The soak's signing nodes, and someone with a radio who records, forges and alters."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from random import Random
from typing import NamedTuple

from firmware_proto.codec import decode, encode
from firmware_proto.messages import UINT32_MAX, BadMessage, Command, Form, Report, advance
from firmware_proto.signing import sign, unverified, verify
from gateway.links.keyring import Keyring
from gateway.model.signing import SigningSettings
from sim_nodes.mote.mote import Mote
from sim_nodes.soak.kinds import NodeKind
from sim_nodes.soak.random_setup import Setup
from sim_nodes.virtual.world import World

_TRUSTED = ("live", "held")


class Signing(NodeKind):
    def adapt(self, setup: Setup, rng: Random) -> Setup:
        return setup._replace(site=replace(setup.site, signing=SigningSettings()))

    def begin(self, world: World, rng: Random, until_s: float) -> list[str]:
        return _Intruder(world, rng, until_s).successes


class _Recorded(NamedTuple):
    """`run` stands for the run of the gateway during which it was sent."""

    mote: Mote
    message: Report | Command
    sent_at: float
    run: object


class _Intruder:
    """It hears all that is sent, and what it sends is never lost. It has one other node's key.

    Each check-in it speaks for every dead node, and meddles with some living ones.
    """

    def __init__(self, world: World, rng: Random, until_s: float) -> None:
        self._world, self._swarm, self._rng, self._until_s = world, world.swarm, rng, until_s
        self._keyring = Keyring(SigningSettings(), rng.randbytes(32))
        self._reports: dict[str, list[_Recorded]] = defaultdict(list)
        self._commands: dict[str, list[_Recorded]] = defaultdict(list)
        self._echoed: set[tuple[int, int]] = set()
        self._playing: dict[str, int] = {}  # how far it has got in each node's reports
        self._replay_chance = rng.choice((0.01, 0.05, 0.3))
        self.successes: list[str] = []
        self._swarm.overhear = self._record
        self._act()

    def _record(self, mote: Mote, message: Report | Command) -> None:
        kept = self._reports if isinstance(message, Report) else self._commands
        kept[mote.id].append(_Recorded(mote, message, self._swarm.now, self._world.controller))
        if isinstance(message, Report):
            self._echoed.add((message.boot, message.cmd))

    def _act(self) -> None:
        swarm, rng = self._swarm, self._rng
        if swarm.now >= self._until_s:
            swarm.overhear = None
            return
        swarm.at(swarm.now + rng.uniform(0.5, 1.5) * swarm.site.schedule.check_in_s, self._act)
        for id, mote in swarm.motes.items():
            reports, commands = self._reports[id], self._commands[id]
            if not (reports and commands):
                continue
            if not mote.alive:
                self._replay_report(self._best_answer(id))
            if rng.random() < self._replay_chance:
                self._replay_report(rng.choice(reports))
            if rng.random() < 0.3:
                self._replay_command(rng.choice([*commands[-2:], rng.choice(commands)]))
            if rng.random() < 0.1:
                self._forge(mote, reports[-1].message, commands[-1].message)

    def _best_answer(self, id: str) -> _Recorded:
        """The last report that echoes the gateway's latest command; else the next of them all."""
        asked, reports = self._commands[id][-1].message, self._reports[id]
        for each in reversed(reports):
            if (each.message.boot, each.message.cmd) == (asked.boot, asked.cmd):
                return each
        self._playing[id] = (self._playing.get(id, -1) + 1) % len(reports)
        return reports[self._playing[id]]

    def _replay_report(self, recorded: _Recorded) -> None:
        mote, report, sent_at, run = recorded
        assert isinstance(report, Report)
        controller, heard = self._world.controller, self._swarm.heard.get(mote.id)
        is_old = run is not controller or (heard and sent_at <= heard.sent_at)
        if not (controller and self._world.hear(mote.id, report, signed=True)):
            return
        if not is_old:  # the radio lost it, and might as well have delayed it
            self._swarm.delivered(mote, report, sent_at)
            return
        is_confirmed = not controller.may_be_replayed(mote.id)  # `flat` may be either
        for node in controller.snapshot(self._swarm.now).nodes:
            if node.id == mote.id and (node.state in _TRUSTED or is_confirmed):
                self._succeeded(f"a recorded report had {mote.id} trusted, as {node.state}")

    def _replay_command(self, recorded: _Recorded) -> None:
        mote, command, sent_at, _ = recorded
        assert isinstance(command, Command)
        rules = mote.rules
        before = rules.level, rules.cmd, rules.lease_ends_at
        was_taken = (command.boot, command.cmd) in self._echoed
        self._swarm.obey(mote, command, sent_at)
        if was_taken and before != (rules.level, rules.cmd, rules.lease_ends_at):
            self._succeeded(f"{mote.id} acted on a recorded command that it had taken before")

    def _forge(self, mote: Mote, report: Report | Command, command: Report | Command) -> None:
        """Say that the node has risen, and tell it to sleep."""
        assert isinstance(report, Report)
        assert isinstance(command, Command)
        n, top_level = (report.n + 1) & UINT32_MAX, mote.hardware.top_level
        risen = report._replace(n=n, cmd=command.cmd, level=top_level)
        with suppress(BadMessage):
            payload = self._forgery(mote.id, report, risen)
            signed = bool(self._keyring.check(mote.id, payload))
            if isinstance(heard := decode(unverified(payload))[0], Report):
                self._succeeded(f"a forged report of {mote.id} was let in")
                self._world.hear(mote.id, heard, signed=signed)
        with suppress(BadMessage):
            sleep = command._replace(cmd=advance(command.cmd), level=0)
            verify(self._keyring.key(mote.id), self._forgery(mote.id, command, sleep))
            self._succeeded(f"a forged command for {mote.id} was let in")

    def _forgery(self, id: str, genuine: Report | Command, wanted: Report | Command) -> bytes:
        rng, form = self._rng, self._rng.choice((Form.MAP, Form.JSON, Form.COMPACT))
        signed, message = self._keyring.sign(id, encode(genuine, form)), encode(wanted, form)
        altered = bytearray(signed)
        altered[rng.randrange(len(altered))] ^= 1 << rng.randrange(8)
        return rng.choice(
            (
                message,
                sign(rng.randbytes(16), message),
                self._keyring.sign("stolen", message),
                signed.removesuffix(unverified(signed)) + message,
                bytes(altered),
                signed[: rng.randrange(len(signed))],
            )
        )

    def _succeeded(self, text: str) -> None:
        self.successes.append(f"at {self._swarm.now:.2f} s {text}")
