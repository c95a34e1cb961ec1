"""A private Mosquitto on loopback."""

import os
import shutil
import socket
import subprocess
import time
from contextlib import suppress
from pathlib import Path
from typing import Self

from gateway.model.errors import RunError
from sim_nodes.live.gateway_process import free_ports


class Mosquitto:
    """It runs within `with`. `settings` follow the listener's line in its configuration."""

    def __init__(self, folder: Path, settings: str = "allow_anonymous true") -> None:
        (self.port,) = free_ports(1)
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._config, self._log = folder / "mosquitto.conf", folder / "mosquitto.log"
        # As root it would become another user, who cannot read a temporary folder.
        user = "user root\n" if os.geteuid() == 0 else ""
        self._config.write_text(
            f"{user}set_tcp_nodelay true\nlistener {self.port} 127.0.0.1\n{settings}\n"
        )
        self._process: subprocess.Popen[bytes] | None = None

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *error: object) -> None:
        self.stop()

    def start(self) -> None:
        if not (program := shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")):
            raise RunError("this needs the Mosquitto broker; run `sudo apt install mosquitto`")
        with self._log.open("ab") as log:
            self._process = subprocess.Popen([program, "-c", self._config], stdout=log, stderr=log)
        while self._process.poll() is None:
            with suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
                return
            time.sleep(0.01)
        raise RunError(f"Mosquitto did not start: {self._log.read_text()[-300:]}")

    def stop(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()
