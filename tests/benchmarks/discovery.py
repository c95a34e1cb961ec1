"""What Home Assistant costs a large field: `python -m tests.benchmarks.discovery`.

Nodes report in turn, 50 a second, through a real broker, while every device is first announced.
"""

import contextlib
import io
import re
import tempfile
import threading
import time
from pathlib import Path

import numpy as np

from sim_nodes.live.mosquitto import Mosquitto
from tests.daemon.stand import Stand, report


def place(number):
    return {"x": number % 100 * 30, "y": number // 100 * 30}


def measure(stand, broker, nodes, table):
    rows = "".join("n{},{x},{y}\n".format(k, **place(k)) for k in range(nodes))
    (stand.folder / "nodes.csv").write_text(f"id,x,y\n{rows}")
    watcher = stand.peer(broker.port, topic="motegate/home_assistant/availability")
    motes, answered = stand.peer(broker.port, topic="motegate/down/+"), threading.Event()
    motes.client.on_message = lambda *_: answered.set()
    tables = f'[mqtt]\nurl = "{broker.url}"\n{table}'
    daemon = stand.daemon(tables, top='nodes = "../nodes.csv"', check_in_s=60)
    daemon.says("is up")
    began, waits_ms = time.monotonic(), []
    while time.monotonic() < began + 10 + nodes / 200:
        number, sent_at = len(waits_ms) % nodes, time.monotonic()
        answered.clear()
        motes.client.publish(f"motegate/up/n{number}", report(f"n{number}", **place(number)))
        answered.wait(5)
        waits_ms.append(1000 * (time.monotonic() - sent_at))
        time.sleep(0.02)
    online = [f"{m.timestamp - began:.0f} s" for m in watcher.heard if m.payload == b"online"]
    status = Path(f"/proc/{daemon.process.pid}/status").read_text()
    memory_mb = int(re.search(r"VmRSS:\s*(\d+)", status)[1]) / 1024
    waits = " | ".join(f"{ms:.1f} ms" for ms in np.percentile(waits_ms, [50, 99, 100]))
    return f"| {nodes:,} | {', '.join(online) or 'no table'} | {waits} | {memory_mb:.0f} MB |"


def main():
    print("| Nodes | All announced in | Answer: median | 99% | worst | Memory |")
    for nodes in (1000, 10_000):
        for table in ("", "[home_assistant]"):
            with (
                contextlib.redirect_stdout(io.StringIO()),  # the daemon's log
                tempfile.TemporaryDirectory() as folder,
                Mosquitto(Path(folder)) as broker,
                contextlib.closing(Stand(Path(folder))) as stand,
            ):
                row = measure(stand, broker, nodes, table)
            print(row, flush=True)


if __name__ == "__main__":
    main()
