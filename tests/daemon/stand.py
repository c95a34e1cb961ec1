"""A real daemon, and the bare ends of its links, for tests that must send exact bytes."""

import contextlib
import os
import queue
import select
import subprocess
import sys
import tty
from itertools import count

import paho.mqtt.client as mqtt

from firmware_proto import CobsFramer, Frame, Report, decode, encode
from gateway.admin.client import Client, NotRunningError
from tests.support import until

SITE = """
targets = "targets.csv"
{top}
[schedule]
check_in_s = {check_in_s}
[hardware.default]
range_m = [10, 20]
draw_ma = [1, 4]
capacity_mah = 2500
{tables}
"""
_numbers = count(1)


def report(id="a", **keys):
    return encode(
        Report(
            **{"id": id, "boot": 1, "n": next(_numbers), "level": 0, "cmd": 0, "x": 0, "y": 0}
            | keys
        )
    )


class Daemon:
    """`prelude` is Python that runs in it first, to plant a fault."""

    def __init__(self, folder, tables, *flags, top="", check_in_s=0.2, prelude="", env=None):
        folder.mkdir(exist_ok=True)
        (folder / "targets.csv").write_text("id,x,y\ngate,0,0\n")
        self.site_file, self._log = folder / "site.toml", folder / f"log-{next(_numbers)}"
        self.site_file.write_text(SITE.format(top=top, tables=tables, check_in_s=check_in_s))
        self.client = Client(folder / "state")
        code = f"{prelude}\nfrom gateway.cli import main; main()"
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-c", code, "run", self.site_file, *flags],
                stderr=log,
                env=os.environ | (env or {}),
            )

    def log(self):
        return self._log.read_text()

    def status(self):
        def answer():
            with contextlib.suppress(NotRunningError):
                return self.client.status()

        return until(answer)

    def linked(self):
        until(lambda: self.status()["summary"]["links"]["up"])
        return self

    def troubles(self, kind):
        return [trouble for trouble in self.status()["troubles"] if trouble["kind"] == kind]

    def trouble(self, kind):
        """The one trouble of this kind, once there is one."""
        (trouble,) = until(lambda: self.troubles(kind))
        return trouble

    def gets_over(self, kind):
        until(lambda: not self.troubles(kind))

    def edit(self, old, new):
        self.site_file.write_text(self.site_file.read_text().replace(old, new))

    def says(self, words):
        until(lambda: words in self.log())


class Cable:
    """A pseudo-terminal behind a fixed name."""

    def __init__(self, path):
        self.path, self.table, self.ends = path, f'[[serial]]\nport = "{path}"\n', ()
        self.plug()

    def plug(self):
        self.ends = os.openpty()
        tty.setraw(self.ends[1])
        self.path.unlink(missing_ok=True)
        self.path.symlink_to(os.ttyname(self.ends[1]))

    def unplug(self):
        self.path.unlink(missing_ok=True)
        for end in self.ends:
            os.close(end)
        self.ends = ()

    def write(self, raw):
        os.write(self.ends[0], raw)

    def send(self, payload):
        self.write(CobsFramer().wrap(Frame(payload)))

    def read(self, timeout_s=0.1):
        return (
            os.read(self.ends[0], 65536)
            if select.select(self.ends[:1], [], [], timeout_s)[0]
            else b""
        )

    def ask(self, id="a", **keys):
        """Report until a command comes back."""

        def answer():
            self.send(report(id, **keys))
            found = [
                decode(item.payload)[0]
                for item in CobsFramer().feed(self.read())
                if isinstance(item, Frame)
            ]
            return [command for command in found if command.id == id]

        return until(answer)[-1]


class Peer:
    """Another client of the broker. It hears every topic that it may."""

    def __init__(self, port, username=None, password=None, topic="#"):
        self.heard, self.codes = [], queue.SimpleQueue()
        self.client = client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2)
        if username:
            client.username_pw_set(username, password)
        client.on_connect = lambda c, u, f, code, p: (
            self.codes.put(code) if code.is_failure else c.subscribe(topic)
        )
        client.on_subscribe = lambda *_: self.codes.put(None)
        client.on_message = lambda c, u, message: self.heard.append(message)
        client.reconnect_delay_set(0.05, 0.1)
        client.connect("127.0.0.1", port)
        client.loop_start()
        self.refusal = self.codes.get(timeout=30)

    def on(self, topic):
        return [message.payload for message in self.heard if message.topic == topic]

    def ask(self, id="a", prefix="motegate", **keys):
        before = len(self.on(f"{prefix}/down/{id}"))

        def answer():
            self.client.publish(f"{prefix}/up/{id}", report(id, **keys))
            select.select([], [], [], 0.1)
            return self.on(f"{prefix}/down/{id}")[before:]

        return decode(until(answer)[-1])[0]


class Stand:
    def __init__(self, folder):
        self.folder, self._stack = folder, contextlib.ExitStack()

    def daemon(self, tables, *flags, name="site", **options):
        made = Daemon(self.folder / name, tables, *flags, **options)
        self._stack.callback(lambda: (made.process.kill(), made.process.wait(), print(made.log())))
        return made

    def cable(self):
        made = Cable(self.folder / f"port-{next(_numbers)}")
        self._stack.callback(made.unplug)
        return made

    def peer(self, *arguments, **options):
        made = Peer(*arguments, **options)
        self._stack.callback(lambda: (made.client.disconnect(), made.client.loop_stop()))
        return made

    def close(self):
        self._stack.close()
