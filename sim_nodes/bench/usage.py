"""What processes use, as Linux counts it."""

import re
from pathlib import Path


def family(pid: int) -> list[int]:
    """A process and its children."""
    children = []
    for stat in Path("/proc").glob("[0-9]*/stat"):
        try:
            if int(stat.read_text().rpartition(")")[2].split()[1]) == pid:
                children.append(int(stat.parent.name))
        except OSError:  # it has ended
            continue
    return [pid, *children]


def cpu_s(*pids: int) -> float:
    """Of all their threads."""
    files = (file for pid in pids for file in Path(f"/proc/{pid}/task").glob("*/schedstat"))
    return sum(int(file.read_text().split()[0]) for file in files) / 1e9


def resident_mb(*pids: int) -> float:
    return sum(_status_mb(pid, "VmRSS") for pid in pids)


def peak_mb() -> float:
    return _status_mb("self", "VmHWM")


def _status_mb(pid: int | str, key: str) -> float:
    found = re.search(rf"{key}:\s*(\d+) kB", Path(f"/proc/{pid}/status").read_text())
    return int(found[1]) / 1024 if found else 0
