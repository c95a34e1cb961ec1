"""Steering from the page: `/api/steer`. The guard has let the request in by now."""

import asyncio
import json
from collections.abc import Awaitable, Callable
from http import HTTPStatus
from typing import Any

from gateway.model.errors import InputError, RunError
from gateway.web.messages import JSON, Reply, Request, document, refusal

# Carry out a request, as the operator's socket spells it, for the client at this address.
Steer = Callable[[dict[str, Any], str], Awaitable[None]]

# Each action's keys, with the defaults of those that may be left out. Nothing here can force.
_ACTIONS: dict[str, dict[str, object]] = {
    "new_battery": {"node": None, "pct": 100},
    "hold": {"node": None, "level": None, "seconds": None},
    "release": {"node": None},
    "pause": {},
    "resume": {},
}


async def answer(request: Request, steer: Steer) -> Reply:
    try:
        asked = json.loads(request.body)
    except (ValueError, RecursionError):
        asked = None
    action = asked.pop("action", None) if isinstance(asked, dict) else None
    if not isinstance(action, str) or action not in _ACTIONS:
        cure = f"send a JSON object whose `action` is one of {', '.join(_ACTIONS)}"
        return refusal(HTTPStatus.BAD_REQUEST, cure)
    if unknown := asked.keys() - _ACTIONS[action].keys():
        return refusal(HTTPStatus.BAD_REQUEST, f"{action} takes no {min(unknown)!r} here")
    order = _ACTIONS[action] | asked | {"request": action, "force": False}
    try:
        # A client that leaves, or is hung up on, does not stop the change from being saved.
        await asyncio.shield(steer(order, request.peer))
    except InputError as error:
        return refusal(HTTPStatus.UNPROCESSABLE_ENTITY, str(error))
    except RunError as error:
        return refusal(HTTPStatus.INTERNAL_SERVER_ERROR, str(error))
    return document(JSON, b'{"done":true}\n')
