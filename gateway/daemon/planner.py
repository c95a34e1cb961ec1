"""The daemon's side of the planning process."""

import asyncio
import contextlib
import dataclasses
import os
import pickle
import signal
import sys
from asyncio.subprocess import PIPE, Process
from collections.abc import Callable

from gateway.control.outbox import Job
from gateway.daemon.logs.event_log import EventLog
from gateway.daemon.troubles import Troubles
from gateway.daemon.worker import Search
from gateway.model.plan import Plan
from gateway.model.settings import ScheduleSettings
from gateway.model.troubles import Trouble
from gateway.pickles import LENGTH_BYTES
from gateway.schedule.own.names import is_own
from gateway.schedule.registry import fallback_warning

_LONGEST_WAIT_S = 30
_PART = "planner"
_START = "from gateway.daemon.worker import main; main()"


class Planner:
    """Answers every job exactly once, with None if the worker failed, died or hung.

    A worker has hung when it takes twice a job's time and `grace_s` more. The next one gets
    twice the grace, in case the machine is only slow.
    """

    def __init__(
        self, settings: ScheduleSettings, log: EventLog, troubles: Troubles, grace_s: float = 30
    ) -> None:
        self._settings = settings
        self._log, self._troubles = log, troubles
        self._grace_s = grace_s
        self._jobs: asyncio.Queue[tuple[Job, Callable[[Job, Plan | None], None]]] = asyncio.Queue()
        self._process: Process | None = None
        self._workers_settings: ScheduleSettings | None = None
        self._searching = self._cancelled = False
        self._show_fallback()

    def submit(self, job: Job, on_done: Callable[[Job, Plan | None], None]) -> None:
        self._cancelled = False
        self._jobs.put_nowait((job, on_done))

    def cancel(self) -> None:
        """Have the last job answered soon, with what it has."""
        if self._searching and not self._cancelled:
            self._send(None)
        self._cancelled = True

    def configure(self, settings: ScheduleSettings) -> None:
        """From the next job on. The scheduler keeps what it has learnt unless it is another.

        A researcher's own is always loaded afresh, as its code may have been mended.
        """
        if (settings.scheduler, settings.paper) != (self._settings.scheduler, self._settings.paper):
            self._settings = settings
            self._show_fallback()
        elif is_own(settings.scheduler):
            self._settings = dataclasses.replace(settings)  # a copy, so that it is sent again

    async def run(self) -> None:
        """Work until cancelled."""
        wait_s = 0.0
        try:
            with contextlib.suppress(OSError):  # the first job will try again, and say why
                await self._start()
            while True:
                job, on_done = await self._jobs.get()
                plan = await self._search(job)
                on_done(job, plan)
                if plan is None:
                    await self._stop()  # whatever it has learnt is suspect
                    await asyncio.sleep(wait_s)
                wait_s = 0 if plan else min(2 * wait_s + 0.1, _LONGEST_WAIT_S)
        finally:
            await self._stop()

    async def _search(self, job: Job) -> Plan | None:
        limit_s = 2 * job.seconds + self._grace_s
        try:
            async with asyncio.timeout(limit_s):
                answer = await self._ask(job)
        except TimeoutError:
            self._grace_s = min(2 * self._grace_s, 3600)
            problem = f"gave no plan in {limit_s:.0f} s"
        except asyncio.IncompleteReadError:
            problem = "died"
        except OSError as error:
            problem = f"cannot start ({error.strerror})"
        else:
            if isinstance(answer, Plan):
                self._troubles.end("planner_down", _PART, "the planning process gives plans again")
                self._show_failure(answer)
                return answer
            problem = "failed: " + " ".join(answer.split())[-700:]
        finally:
            self._searching = False
        self._failed(problem)
        return None

    async def _ask(self, job: Job) -> Plan | str:
        if self._process and self._process.returncode is not None:
            self._failed("died")
            await self._stop()
        answers = (self._process or await self._start()).stdout
        assert answers
        self._send_settings()
        self._send(Search(job.problem, job.seconds))
        self._searching = True
        if self._cancelled:
            self._send(None)
        length = int.from_bytes(await answers.readexactly(LENGTH_BYTES))
        answer: Plan | str = pickle.loads(await answers.readexactly(length))
        return answer

    async def _start(self) -> Process:
        hidden = ("NOTIFY_SOCKET", "WATCHDOG_USEC")
        environment = {k: v for k, v in os.environ.items() if k not in hidden}
        environment |= {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"}
        # In a group of its own, so that Ctrl-C and a hang-up reach only the daemon.
        self._process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-c", _START),
            stdin=PIPE,
            stdout=PIPE,
            env=environment,
            process_group=0,
        )
        self._workers_settings = None
        self._send_settings()
        return self._process

    async def _stop(self) -> None:
        if process := self._process:
            self._process = None
            if process.returncode is None:
                # Not `process.kill`, which can reap it before asyncio does.
                with contextlib.suppress(ProcessLookupError):
                    os.kill(process.pid, signal.SIGKILL)
            await process.communicate()

    def _send_settings(self) -> None:
        if self._workers_settings is not self._settings:
            self._workers_settings = self._settings
            self._send(self._settings)

    def _send(self, order: ScheduleSettings | Search | None) -> None:
        if self._process and self._process.stdin:
            self._process.stdin.write(pickle.dumps(order))

    def _failed(self, problem: str) -> None:
        cause = f"the planning process {problem}"
        cure = (
            "it is being started again, and the running cover is still repaired; if this lasts, "
            "see whether the machine is short of memory, or report a bug"
        )
        if not self._troubles.begin(Trouble("planner_down", cause, cure, part=_PART)):
            self._log.say("gateway_trouble", f"{cause}; starting another")

    def _show_failure(self, plan: Plan) -> None:
        """Whether a researcher's own scheduler failed, unless a reload has since replaced it."""
        if self._workers_settings is not self._settings or not is_own(self._settings.scheduler):
            return
        if plan.fallback:
            cure = "it is tried again within a few rounds; mend it and reload, or name another"
            self._troubles.begin(Trouble("scheduler_fallback", plan.fallback, cure, part=_PART))
        elif plan.covers:
            self._show_fallback()

    def _show_fallback(self) -> None:
        if warning := fallback_warning(self._settings):
            cure = 'install highspy and restart, or accept this with `scheduler = "paper"`'
            self._troubles.begin(Trouble("scheduler_fallback", warning, cure, part=_PART))
        else:
            news = f"planning with `{self._settings.scheduler}`, as the site asks"
            self._troubles.end("scheduler_fallback", _PART, news)
