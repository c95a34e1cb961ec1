"""What the controller asks of whoever drives it."""

from dataclasses import dataclass
from typing import NamedTuple

from firmware_proto.messages import Command
from gateway.model.events import Event
from gateway.model.problem import Problem
from gateway.model.route import Route


class Outgoing(NamedTuple):
    """A command to send now, or not at all: a newer one for the same node makes it useless."""

    node: str
    command: Command
    route: Route


@dataclass(frozen=True, eq=False)
class Job:
    """A search to run aside, for at most `seconds`. Its plan goes to `Controller.planned`."""

    number: int
    problem: Problem
    seconds: float


class Outbox:
    """The driver empties it after each call to the controller.

    One job runs at a time: the next is not asked for until this one is answered, even if only
    with None.
    """

    def __init__(self) -> None:
        self._commands: list[Outgoing] = []
        self._events: list[Event] = []
        self._job: Job | None = None
        self._cancel = False

    def send(self, outgoing: Outgoing) -> None:
        self._commands.append(outgoing)

    def tell(self, event: Event) -> None:
        self._events.append(event)

    def submit(self, job: Job) -> None:
        self._job = job

    def cancel_job(self) -> None:
        self._cancel = True

    def empty(self) -> tuple[list[Outgoing], list[Event], bool, Job | None]:
        """The commands, the events, whether the running job should stop early, and a new job."""
        contents = self._commands, self._events, self._cancel, self._job
        self._commands, self._events, self._cancel, self._job = [], [], False, None
        return contents
