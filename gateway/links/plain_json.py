"""A decoded MessagePack value as one that strict JSON can spell."""

import base64
import json
import math
from typing import Any

import msgpack


def plain(value: Any) -> Any:
    """Any decoded value, in the types that strict JSON has.

    Bytes become base64 text, NaN and infinities null, a timestamp seconds since 1970, an
    extension `{"ext": type, "data": base64}`, and every key text.
    """
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    if isinstance(value, msgpack.ExtType):
        return {"ext": value.code, "data": plain(value.data)}
    if isinstance(value, msgpack.Timestamp):
        return value.to_unix()
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, dict):
        return {_key(key): plain(item) for key, item in value.items()}
    return value


def _key(key: Any) -> str:
    spelled = plain(key)
    return spelled if isinstance(spelled, str) else json.dumps(spelled)
