"""What the controller asks of whoever drives it."""

from dataclasses import dataclass, field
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


@dataclass
class Outbox:
    """The driver empties it after each call to the controller.

    One job runs at a time: the next is not asked for until this one is answered, even if only
    with None. `cancel` asks that the running job stop early, and answer with what it has.
    """

    commands: list[Outgoing] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    job: Job | None = None
    cancel: bool = False
