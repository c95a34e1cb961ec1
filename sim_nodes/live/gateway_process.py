"""The real daemon, as a child process."""

import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path

from gateway.admin.client import Client, NotRunningError
from gateway.model.errors import RunError

_START_S, _STOP_S = 60, 20


class GatewayProcess:
    """It logs to `gateway.log`, beside the site file."""

    def __init__(self, site_file: Path) -> None:
        self.site_file, self._state_dir = site_file, site_file.with_name("state")
        self.client = Client(self._state_dir)
        self.process: subprocess.Popen[bytes] | None = None
        self._log_file = site_file.with_name("gateway.log")

    def start(self, *flags: str) -> None:
        """Return once it answers. Raises RunError if it does not."""
        command = [sys.executable, "-P", "-m", "gateway", "run", str(self.site_file), *flags]
        with self._log_file.open("ab") as log:
            self.process = subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )
        deadline = time.monotonic() + _START_S
        while self.process.poll() is None and time.monotonic() < deadline:
            with suppress(NotRunningError):
                self.client.status()
                return
            time.sleep(0.02)
        self.stop()
        raise RunError(f"the gateway did not start: {' '.join(self.log().splitlines()[-5:])}")

    def stop(self, *, kill: bool = False, wipe: bool = False) -> None:
        if process := self.process:
            self.process = None
            process.kill() if kill else process.terminate()
            with suppress(subprocess.TimeoutExpired):
                process.wait(_STOP_S)
            process.kill()
            process.wait()
        if wipe:
            shutil.rmtree(self._state_dir, ignore_errors=True)

    def log(self) -> str:
        return self._log_file.read_text(errors="replace") if self._log_file.exists() else ""


def free_ports(count: int) -> list[int]:
    """Loopback ports below the range that the kernel hands to outgoing connections."""
    ports: list[int] = []
    with ExitStack() as stack:
        while len(ports) < count:
            port = 10_000 + int.from_bytes(os.urandom(2)) % 22_000
            with suppress(OSError):
                stack.enter_context(socket.create_server(("127.0.0.1", port)))
                ports.append(port)
    return ports
