"""Handing a message to a service, always in a process of its own.

So a service that hangs can be ended, and neither Apprise nor a URL from a file is in our memory.
"""

import asyncio
import contextlib
import json
import os
import shutil
import signal
import sys
from asyncio.subprocess import DEVNULL, PIPE
from collections.abc import Sequence

from gateway.alerts.wording import Message
from gateway.model.settings import AlertSettings
from gateway.model.site import Site

_APPRISE = (sys.executable, "-P", "-m", "gateway.alerts.through_apprise")
_TRY_IT = "`motegate alert` tries it"


class DeliveryError(Exception):
    """As `cause; cure`, for an operator. It never holds a secret."""


async def verify(service: AlertSettings, site: Site) -> None:
    """Raises DeliveryError if it is set up wrongly. Nothing is sent."""
    if not service.command:
        await _through_apprise(service, site, None)
    elif not await asyncio.to_thread(shutil.which, program := service.command[0]):
        raise DeliveryError(f"there is no program {program}; {_to_run(program, site)}")


def _to_run(program: str, site: Site) -> str:
    """The cure for a program that cannot be started."""
    if "/" not in program and site.path and os.path.lexists(site.path.parent / program):
        return f'for the one beside the site file, write "./{program}"'
    if " " in program and not os.path.lexists(program):
        return "check its path, and give each argument as an item of its own"
    return "check its path, and that the gateway's user may run it"


async def deliver(
    service: AlertSettings, site: Site, message: Message, *, show_errors: bool = False
) -> None:
    """Raises DeliveryError. A command's own errors may hold its secrets, so they are not kept."""
    if not service.command:
        await _through_apprise(service, site, message)
        return
    variables = variables_of(message)
    text, errors = f"{message.text}\n".encode(), None if show_errors else DEVNULL
    status, _ = await _run(service, site, service.command, variables, text, DEVNULL, errors)
    if status:
        how = f"exit status {status}" if status > 0 else f"signal {-status}"
        raise DeliveryError(f"its command ended with {how}; {_TRY_IT}, and shows its errors")


def variables_of(message: Message) -> dict[str, str]:
    """What a command finds in its environment. Users' scripts rely on the names."""
    return {f"MOTEGATE_{key.upper()}": value for key, value in message._asdict().items()}


async def _through_apprise(service: AlertSettings, site: Site, message: Message | None) -> None:
    request = {
        "url_file": service.url_file and str(service.url_file),
        "url_env": service.url_env,
        "timeout_s": service.timeout_s,
        "message": message and message._asdict(),
    }
    more = {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))}
    asked = json.dumps(request).encode()
    status, problem = await _run(service, site, _APPRISE, more, asked, PIPE, DEVNULL)
    if status:
        raise DeliveryError(problem.decode() or f"Apprise ended with status {status}; {_TRY_IT}")


async def _run(
    service: AlertSettings,
    site: Site,
    command: Sequence[str],
    variables: dict[str, str],
    given: bytes,
    output: int,
    errors: int | None,
) -> tuple[int | None, bytes]:
    """Run a command with `given` on its standard input. Returns its exit status and its output."""
    try:
        process = await asyncio.create_subprocess_exec(
            *command,
            stdin=PIPE,
            stdout=output,
            stderr=errors,
            # As bytes, since the locale may have no spelling for a name.
            env=_environment(service, site) | {k: v.encode() for k, v in variables.items()},
            cwd=site.path.parent if site.path else None,
            process_group=0,
        )
    except OSError as error:
        cure = await asyncio.to_thread(_to_run, command[0], site)
        raise DeliveryError(f"cannot run {command[0]}: {error.strerror}; {cure}") from None
    try:
        async with asyncio.timeout(service.timeout_s):
            said, _ = await process.communicate(given)
    except TimeoutError:
        raise DeliveryError(f"it did not finish in {service.timeout_s:g} s; {_TRY_IT}") from None
    finally:
        if process.returncode is None:
            with contextlib.suppress(OSError):
                os.killpg(process.pid, signal.SIGKILL)  # with whatever it has started
            with contextlib.suppress(TimeoutError):
                await asyncio.wait_for(process.wait(), 1)
    return process.returncode, said


def _environment(service: AlertSettings, site: Site) -> dict[str, str | bytes]:
    """The gateway's variables, less the site's other secrets and those for notifying systemd."""
    hidden = {"NOTIFY_SOCKET", "WATCHDOG_USEC", site.signing and site.signing.secret_env}
    if site.http:
        hidden |= {site.http.token_env, site.http.steer_token_env}
    hidden |= {broker.password_env for broker in site.brokers}
    hidden |= {other.url_env for other in site.alerts}
    hidden -= {service.url_env}
    return {key: value for key, value in os.environ.items() if key not in hidden}
