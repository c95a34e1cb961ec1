"""A real gateway, simulated motes and real nodes together, for tests to meddle with."""

import asyncio
import dataclasses
import os
import secrets
import tempfile
import threading
import time
from collections.abc import Callable, Coroutine, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self, TypeVar

from firmware_proto.messages import Form
from gateway.analysis.research import load_site
from gateway.analysis.site_files import write_site
from gateway.model.settings import HttpSettings, MqttSettings, SerialSettings
from gateway.model.site import Site
from gateway.readers.named_files import files_named_in
from gateway.schedule.own.names import is_own, resolved
from gateway.schedule.registry import SCHEDULERS
from sim_nodes.conditions import Conditions
from sim_nodes.field.network import networks_of
from sim_nodes.field.scaling import lasting, paced
from sim_nodes.field.swarm import Swarm
from sim_nodes.live.field import LiveField
from sim_nodes.live.gateway_process import GatewayProcess, free_ports
from sim_nodes.live.mosquitto import Mosquitto
from sim_nodes.live.real_node import RealNode

_T = TypeVar("_T")
_LONGEST_BUDGET_S = 3600


class Rig:
    """Runs from `with` to the end of the block. Every node of the site is simulated unless `real`.

    The gateway gets a copy of the site in `folder`, with its timers scaled to `check_in_s`, its
    batteries scaled to a life of `life_s` if that is given, and the rig's own `link`: `tcp`, `pty`,
    `consoles` (a TCP port for each node, with a shell's manners) or a broker's URL. With
    `dashboard`, that is served at `url`. Nodes on LoRaWAN and stock devices stay so, behind models
    of their networks on a private Mosquitto. `scheduler` replaces the site's, and `budget_s` the
    time of a search, which is otherwise scaled down too.
    """

    def __init__(
        self,
        site: Site | str | os.PathLike[str],
        *,
        real: Sequence[RealNode] = (),
        link: str = "tcp",
        conditions: Conditions | None = None,
        check_in_s: float = 0.2,
        life_s: float | None = None,
        seed: int = 0,
        dashboard: bool = False,
        folder: Path | None = None,
        scheduler: str | None = None,
        budget_s: float | None = None,
    ) -> None:
        site = site if isinstance(site, Site) else load_site(site)
        # `check_in_s` is for the quickest hardware, which may have a pace of its own.
        site = paced(site, check_in_s * (site.schedule.check_in_s / site.quickest.check_in_s))
        site = _planned_by(site, scheduler, budget_s)
        self._site = lasting(site, life_s) if life_s else site
        self._real = {node.id: node for node in real}
        if unknown := self._real.keys() - {node.id for node in site.nodes}:
            raise ValueError(
                f"{unknown.pop()} is not in the site's node file; add it, with its place"
            )
        if link not in ("tcp", "pty", "consoles") and not link.startswith(("mqtt://", "mqtts://")):
            raise ValueError(f"link is {link!r}; give tcp, pty, consoles or an mqtt:// URL")
        self._conditions = conditions or Conditions()
        if link == "consoles":
            self._conditions = dataclasses.replace(self._conditions, form=Form.COMPACT)
        if folder and _holds_files_of(site, folder):
            folder /= "rig"
        self._link, self._seed, self._folder = link, seed, folder
        self._listen = f"127.0.0.1:{free_ports(1)[0]}" if dashboard else None
        self.url = self._listen and f"http://{self._listen}/"
        self._stack = ExitStack()
        self._gateway: GatewayProcess | None = None

    def __enter__(self) -> Self:
        with ExitStack() as stack:
            folder = self._folder or Path(stack.enter_context(tempfile.TemporaryDirectory()))
            folder.mkdir(parents=True, exist_ok=True)
            site = self._linked(folder.absolute())
            if site.networks:  # on a broker of its own, where no real device can hear
                site = _on_broker(site, MqttSettings(stack.enter_context(Mosquitto(folder)).url))
            # Simulated motes report their own positions, so that they can move.
            fixed = set(self._real).union(*(t.nodes for t in site.devices if not t.gives_position))
            nodes = [
                n if n.id in fixed else dataclasses.replace(n, position=None) for n in site.nodes
            ]
            self.site_file = write_site(
                dataclasses.replace(site, nodes=tuple(nodes)), folder.absolute()
            )
            self._start_loop(stack)
            self._run(self._make_field(site))
            stack.callback(lambda: self._run(self._close_field()))
            self._run(self._field.open())
            self._gateway = GatewayProcess(self.site_file)
            stack.callback(self._gateway.stop)
            self._gateway.start()
            self._ask(lambda swarm: self._field.switch_on())
            self._stack = stack.pop_all()
        return self

    def __exit__(self, *error: object) -> None:
        self._stack.close()

    def status(self) -> dict[str, Any]:
        """What the gateway believes, as `motegate status --json` prints it."""
        return self._process.client.status()

    def log(self) -> str:
        return self._gateway.log() if self._gateway else ""

    def levels(self) -> dict[str, int]:
        """The true level of each node that is sensing. A real node's is as it last reported."""
        real = {id: node.report.level for id, node in self._real.items() if node.report}
        simulated = self._ask(lambda swarm: {id: mote.level for id, mote in swarm.motes.items()})
        return {id: level for id, level in (simulated | real).items() if level}

    def uncovered(self) -> list[str]:
        """The targets in reach that no node truly senses."""
        return self._ask(lambda swarm: swarm.truth.uncovered)

    def covered_s(self) -> float:
        """For how long every target in reach has truly been covered."""
        return self._ask(lambda swarm: swarm.truth.score.covered_s)

    def breaches(self) -> list[str]:
        """Each time that a command uncovered a target. It should be empty."""
        return self._ask(lambda swarm: list(map(str, swarm.truth.score.breaches)))

    def wait_for(self, condition: Callable[[], _T], timeout_s: float = 30) -> _T:
        """Return what `condition` gives once that is true, or raise TimeoutError."""
        deadline = time.monotonic() + timeout_s
        while not (outcome := condition()):
            if time.monotonic() > deadline:
                raise TimeoutError(
                    f"not so after {timeout_s:g} s; the gateway said:\n{self.log()[-2000:]}"
                )
            time.sleep(0.02)
        return outcome

    def wait_covered(self, timeout_s: float = 30) -> None:
        """Until the gateway has a plan, every node is where it is wanted, and all is covered.

        Raises RuntimeError while the default stands in for a researcher's scheduler, as a test of
        that one must not pass on the default's plans.
        """

        def settled() -> bool:
            status = self.status()
            self._refuse_a_fallback(status)
            wanted = {n["id"]: n["wanted"] for n in status["nodes"] if n["wanted"]}
            heard = all(node["state"] not in ("expected", "new") for node in status["nodes"])
            planned = (status["life_left_h"] is not None or status["without_end"]) and status[
                "mode"
            ] != "starting"
            return planned and heard and wanted == self.levels() and not self.uncovered()

        self.wait_for(settled, timeout_s)

    def kill(self, node: str) -> None:
        self._ask(lambda swarm: swarm.inject.kill(node))

    def reboot(self, node: str) -> None:
        """A simulated mote boots asleep, even a killed one. For a real node, call its `reset`."""
        if node not in self._real:
            self._ask(lambda swarm: swarm.inject.reboot(node))
        elif reset := self._real[node].reset:
            reset()
        else:
            raise ValueError(f"the RealNode {node} was given no `reset`")

    def slip(self, node: str, level: int = 0) -> None:
        self._ask(lambda swarm: swarm.inject.slip(node, level))

    def drain(self, node: str, pct: float) -> None:
        """Set a mote's true charge, or what a real node is made to report."""
        if node in self._real:
            self._real[node].pct = pct
        else:
            self._ask(lambda swarm: swarm.inject.drain(node, pct))

    def move(self, node: str, x: float, y: float) -> None:
        self._ask(lambda swarm: swarm.inject.move(node, x, y))

    def turn(self, node: str, heading: float) -> None:
        self._ask(lambda swarm: swarm.inject.turn(node, heading))

    def deafen(self, node: str, for_s: float) -> None:
        self._ask(lambda swarm: swarm.inject.deafen(node, for_s))

    def gps_noise(self, node: str, gps_noise_m: float, for_s: float | None = None) -> None:
        self._ask(lambda swarm: swarm.inject.gps_noise(node, gps_noise_m, for_s))

    def stray_fix(self, node: str, stray_m: float, for_s: float | None = None) -> None:
        """Its next fix is this far out, or with `for_s`, every fix for that long."""
        self._ask(lambda swarm: swarm.inject.stray_fix(node, stray_m, for_s))

    def sun(self, node: str, sun_ma: float, for_s: float | None = None) -> None:
        self._ask(lambda swarm: swarm.inject.sun(node, sun_ma, for_s))

    def stick_gauge(self, node: str, pct: float | None = None, for_s: float | None = None) -> None:
        self._ask(lambda swarm: swarm.inject.stick_gauge(node, pct, for_s))

    def adc_error(self, node: str, share: float, for_s: float | None = None) -> None:
        self._ask(lambda swarm: swarm.inject.adc_error(node, share, for_s))

    def fail_sensor(self, node: str, level: int = 0, for_s: float | None = None) -> None:
        self._ask(lambda swarm: swarm.inject.fail_sensor(node, level, for_s))

    def brown_out(
        self, node: str, after_s: float | None = None, for_s: float | None = None
    ) -> None:
        self._ask(lambda swarm: swarm.inject.brown_out(node, after_s, for_s))

    def share_id(
        self, node: str, x: float | None = None, y: float | None = None, for_s: float | None = None
    ) -> None:
        self._ask(lambda swarm: swarm.inject.share_id(node, x, y, for_s))

    def cut_link(self, for_s: float) -> None:
        """Hang up on the gateway, and come back. It returns at once."""
        self._ask(lambda swarm: self._field.cut_link(for_s))

    def stop_gateway(self, *, wipe: bool = False) -> None:
        """As a power cut would. `wipe` also loses its state."""
        self._process.stop(kill=True, wipe=wipe)

    def start_gateway(self, *flags: str) -> None:
        self._process.start(*flags)

    @property
    def _process(self) -> GatewayProcess:
        if self._gateway is None:
            raise RuntimeError("the rig runs only inside `with`")
        return self._gateway

    def _refuse_a_fallback(self, status: dict[str, Any]) -> None:
        for trouble in status["troubles"]:
            if trouble["kind"] == "scheduler_fallback" and is_own(status["scheduler"]):
                budget = f"the rig's `budget_s` is {self._site.schedule.budget_s:g}"
                raise RuntimeError(f"{trouble['cause']} ({budget})")

    def _linked(self, folder: Path) -> Site:
        site, link = self._site, self._link
        mqtt, ports, behind = None, [], networks_of(site)
        if link == "pty":
            ports = [SerialSettings(str(folder / "port"))]
        elif link == "tcp":
            ports = [SerialSettings(f"socket://127.0.0.1:{free_ports(1)[0]}")]
        elif link == "consoles":
            ports = [
                SerialSettings(f"socket://127.0.0.1:{port}", framing="lines", node=node.id)
                for node, port in zip(site.nodes, free_ports(len(site.nodes)), strict=True)
                if node.id in self._real or node.id not in behind
            ]
        else:
            mqtt = MqttSettings(link, f"rig-{secrets.token_hex(4)}")
        http = HttpSettings(self._listen) if self._listen else None
        return dataclasses.replace(site, mqtt=mqtt, more_brokers=(), serial=tuple(ports), http=http)

    def _start_loop(self, stack: ExitStack) -> None:
        self._loop = asyncio.new_event_loop()
        thread = threading.Thread(target=self._loop.run_forever, name="rig", daemon=True)
        thread.start()
        stack.callback(self._loop.close)
        stack.callback(thread.join)
        stack.callback(self._loop.call_soon_threadsafe, self._loop.stop)

    async def _make_field(self, site: Site) -> None:
        console = self._link == "consoles"
        self._field = LiveField(
            site, self._conditions, self._seed, console=console, real=self._real
        )
        for node in self._real.values():
            node._attach(self._field, self._run)

    async def _close_field(self) -> None:
        for node in self._real.values():
            await node._detach()
        await self._field.close()

    def _run(self, work: Coroutine[Any, Any, _T]) -> _T:
        return asyncio.run_coroutine_threadsafe(work, self._loop).result()

    def _ask(self, question: Callable[[Swarm], _T]) -> _T:
        """On the motes' own thread, with their clock up to date."""

        async def ask() -> _T:
            self._field.catch_up()
            try:
                return question(self._field.swarm)
            finally:
                self._field.catch_up()

        return self._run(ask())


def _planned_by(site: Site, scheduler: str | None, budget_s: float | None) -> Site:
    schedule = site.schedule
    if scheduler is not None:
        if not isinstance(scheduler, str):
            raise ValueError(
                "the gateway is another process, so name the scheduler: `file.py:function`"
            )
        schedule = dataclasses.replace(schedule, scheduler=resolved(scheduler, Path(), SCHEDULERS))
    if budget_s is not None:
        if not 0 < budget_s <= _LONGEST_BUDGET_S:
            raise ValueError(
                f"budget_s is {budget_s}; give seconds above 0, up to {_LONGEST_BUDGET_S}"
            )
        round_s = max(schedule.round_s, 2 * budget_s)
        schedule = dataclasses.replace(schedule, budget_s=budget_s, round_s=round_s)
    return dataclasses.replace(site, schedule=schedule)


def _holds_files_of(site: Site, folder: Path) -> bool:
    """Whether the gateway's copy of the site could overwrite the original, if written there."""
    if not (site.path and site.path.exists()):
        return False
    originals = (site.path, site.state_dir, *files_named_in(site.path))
    return any(path.resolve().parent == folder.resolve() for path in originals)


def _on_broker(site: Site, broker: MqttSettings) -> Site:
    lorawan = tuple(dataclasses.replace(each, broker=broker) for each in site.lorawan)
    devices = tuple(dataclasses.replace(each, broker=broker) for each in site.devices)
    return dataclasses.replace(site, lorawan=lorawan, devices=devices)
