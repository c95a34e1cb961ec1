"""The operator's requests: what each must hold, and what it asks of the gateway."""

import asyncio
import json
from collections.abc import Callable, Sequence
from typing import Any, Protocol, get_args

from gateway.model.errors import refusal
from gateway.model.ids import Ids
from gateway.model.snapshot import Snapshot
from gateway.model.snapshot_detail import Detail, Kind, detail_to_json
from gateway.model.snapshot_json import snapshot_to_json

Request = dict[str, Any]


class Steering(Protocol):
    """What an operator can tell the controller. A refusal is an InputError, with the cure."""

    def hold(
        self, ids: Ids, level: int, seconds: float | None, now: float, *, force: bool
    ) -> object: ...
    def release(self, ids: Ids, now: float) -> object: ...
    def forget(self, ids: Ids, now: float, *, force: bool) -> object: ...
    def new_battery(self, ids: Ids, pct: float, now: float) -> object: ...
    def pause(self, now: float) -> object: ...
    def resume(self, now: float) -> object: ...


Change = Callable[[Steering, float], object]


class Gateway(Protocol):
    """What the daemon offers. An InputError or a RunError from it reaches the operator."""

    def snapshot(self) -> Snapshot:
        """The field now, or a moment ago if nobody has steered it since."""

    async def snapshot_in_full(self) -> Snapshot:
        """The same, with each target's time left."""

    def detail(self, kind: Kind, id: str) -> Detail:
        """The reach of one node or target, now."""

    async def steer(self, change: Change) -> None:
        """Call `change(steering, now)`, and return once its effect would survive a power cut."""

    async def reload(self) -> Sequence[str]:
        """Read the site file again, and return its warnings."""


def _is_number_up_to(value: object, most: float) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and 0 <= value <= most


def _names_nodes(value: object) -> bool:
    ids = value if isinstance(value, list) and value else [value]
    return all(isinstance(id, str) for id in ids)


_CHECKS: dict[str, Callable[[Any], bool]] = {
    "node": _names_nodes,
    "kind": lambda value: value in get_args(Kind),
    "id": lambda value: isinstance(value, str),
    "level": lambda value: isinstance(value, int) and _is_number_up_to(value, 2**32),
    "seconds": lambda value: value is None or (_is_number_up_to(value, 1e12) and value > 0),
    "pct": lambda value: _is_number_up_to(value, 100),
    "force": lambda value: isinstance(value, bool),
}

# Each of the last six is the name of a method of Steering, with that method's arguments.
_ARGUMENTS = {
    "status": (),
    "detail": ("kind", "id"),
    "traffic": (),
    "reload": (),
    "save": (),
    "hold": ("node", "level", "seconds", "force"),
    "release": ("node",),
    "forget": ("node", "force"),
    "new_battery": ("node", "pct"),
    "pause": (),
    "resume": (),
}


def parse_request(line: bytes) -> Request:
    """A known request with sound arguments. Raises InputError for anything else."""
    try:
        request = json.loads(line)
    except (ValueError, RecursionError):
        request = None
    if not isinstance(request, dict) or not isinstance(name := request.get("request"), str):
        raise refusal("a request is one line of JSON, with a `request` key")
    if name not in _ARGUMENTS:
        raise refusal(f"the running gateway has no request {name!r}; restart it after an upgrade")
    for key in _ARGUMENTS[name]:
        if key not in request or not _CHECKS[key](request[key]):
            raise refusal(f"{name}: {request.get(key)!r} is not a valid `{key}`")
    return request


async def carry_out(request: Request, gateway: Gateway) -> object:
    name = request["request"]
    if name == "status":
        # In a thread, so that turning a large field into JSON does not delay the nodes' answers.
        return await asyncio.to_thread(snapshot_to_json, await gateway.snapshot_in_full())
    if name == "detail":
        detail = gateway.detail(request["kind"], request["id"])
        return await asyncio.to_thread(detail_to_json, detail)
    if name == "reload":
        return [str(warning) for warning in await gateway.reload()]
    if name == "save":
        await gateway.steer(lambda steering, now: None)  # which saves, as after any change
        return None
    arguments = [request[key] for key in _ARGUMENTS[name] if key != "force"]
    options = {"force": request["force"]} if "force" in _ARGUMENTS[name] else {}
    await gateway.steer(lambda steering, now: getattr(steering, name)(*arguments, now, **options))
    return None
