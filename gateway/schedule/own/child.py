"""The process in which a researcher's code runs.

Each message is a length and a pickle. The process sends None once the code is loaded. It then
answers each dict of an `Instance`'s fields with an `Answer`. At a fault it sends a string that says
what went wrong, and ends.
"""

import faulthandler
import os
import pickle
import signal
import socket
import sys
import sysconfig
import traceback
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from gateway.pickles import LENGTH_BYTES, packed
from gateway.schedule.own.answers import SchedulerError, parse_answer
from gateway.schedule.own.instance import Function, Instance
from gateway.schedule.own.names import load

DUMP_STACK = signal.SIGUSR1  # makes it write its stack, even from inside C code
_MOST_CHARACTERS = 300  # of an exception's own words


def serve(scheduler: str | Function, channel_fd: int, stack_fd: int) -> NoReturn:
    try:
        _take_over_streams()
        faulthandler.enable(stack_fd, all_threads=False)
        faulthandler.register(DUMP_STACK, stack_fd, all_threads=False, chain=True)
        channel = socket.socket(fileno=channel_fd)
        channel.setblocking(True)
        try:
            _answer_all(scheduler, channel)
        except SchedulerError as error:
            channel.sendall(packed(str(error)))
        except BaseException as error:
            channel.sendall(packed(_crash(error)))
    finally:
        os._exit(0)


def where_in(frames: Sequence[tuple[str, object]]) -> str:
    """The words "at FILE, line N", for the innermost frame in the researcher's own code, or failing
    that in a library. `frames` are files and lines, innermost first."""
    ours, paths = f"{Path(__file__).parents[1]}/", sysconfig.get_paths()
    libraries = ("<", paths["stdlib"], paths["purelib"], paths["platlib"])
    theirs = []
    for file, number in frames:
        if file == __file__:
            break
        if not file.startswith((ours, "<frozen")):
            theirs.append((file, number))
    theirs.sort(key=lambda frame: frame[0].startswith(libraries))
    return " at {}, line {}".format(*theirs[0]) if theirs else ""


def _answer_all(scheduler: str | Function, channel: socket.socket) -> None:
    function = load(scheduler) if isinstance(scheduler, str) else scheduler
    if not callable(function):
        raise SchedulerError("is not a function")
    channel.sendall(packed(None))
    requests = channel.makefile("rb")
    while length := int.from_bytes(requests.read(LENGTH_BYTES)):
        instance = Instance(**pickle.loads(requests.read(length)))
        answer = parse_answer(function(instance), instance)
        sys.stdout.flush()
        channel.sendall(packed(answer))


def _take_over_streams() -> None:
    """What it prints goes to standard error, so that it cannot spoil a command's JSON."""
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    # Were the parent's streams to be freed here, what is in their buffers would be written twice.
    globals()["_inherited"] = sys.stdin, sys.stdout, sys.stderr
    sys.stdin = os.fdopen(0, closefd=False)
    sys.stdout = sys.stderr = os.fdopen(2, "w", 1, errors="backslashreplace", closefd=False)


def _crash(error: BaseException) -> str:
    frames = [(each.filename, each.lineno) for each in traceback.extract_tb(error.__traceback__)]
    where = where_in(frames[::-1])
    if isinstance(error, SystemExit):
        return f"called sys.exit({error.code!r:.{_MOST_CHARACTERS}}){where}"
    words = " ".join(str(error).split())[:_MOST_CHARACTERS]
    return f"crashed{where}: {type(error).__name__}{': ' * bool(words)}{words}"
