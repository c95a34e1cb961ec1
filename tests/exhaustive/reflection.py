"""Copying any graph of objects, and telling whether two are equal, without knowing their fields."""

import dataclasses
import enum
import hashlib
import io
import marshal
import pickle
import types
from collections import deque
from functools import cache, partial

import numpy as np

# Counts that are only shown. Two states that differ in nothing else behave alike.
STATISTICS = frozenset({"reports", "level_changes", "dropped"})

_ATOMS = frozenset({int, float, bool, str, bytes, type(None)})
_UNSET = "<unset>"

# Frozen values, such as the site, are kept once and shared by all copies.
_values = []
_number_by_form = {}
_number_by_id = {}


def freeze(root):
    file = io.BytesIO()
    _Pickler(file, pickle.HIGHEST_PROTOCOL).dump(root)
    return file.getvalue()


thaw = pickle.loads


def fingerprint(root):
    """Equal for graphs with the same values, order and sharing of objects, but for STATISTICS."""
    return _digest(_form(root, {}))


def _digest(form):
    # Version 2 is the last that spells equal values alike, whether or not they are one object.
    return hashlib.blake2b(marshal.dumps(form, 2), digest_size=16).digest()


def _form(thing, seen):
    """The thing as plain lists. `seen` numbers the objects met so far, which ends each cycle."""
    kind = type(thing)
    if kind in _ATOMS:
        return thing
    if (number := seen.get(id(thing))) is not None:
        return ("again", number)
    return _former(kind)(thing, seen)


def _forms(things, seen):
    return [thing if type(thing) in _ATOMS else _form(thing, seen) for thing in things]


@cache
def _former(kind):
    if _is_frozen(kind):
        return _of_frozen
    if issubclass(kind, dict):  # its order is kept, as it decides which node is judged first
        return lambda thing, seen: [_forms(thing, seen), _forms(thing.values(), seen)]
    if issubclass(kind, list | tuple | deque):
        return _forms
    if issubclass(kind, set | frozenset):
        return lambda thing, seen: sorted(_forms(thing, seen), key=repr)
    if issubclass(kind, np.ndarray | np.generic):
        return lambda thing, seen: thing.tobytes()
    if (
        issubclass(kind, enum.Enum | type | types.FunctionType | range)
        or kind.__module__ == "pathlib"
    ):
        return lambda thing, seen: repr(thing)
    if kind is types.MethodType:
        return lambda thing, seen: [thing.__name__, _form(thing.__self__, seen)]
    if kind is partial:
        return lambda thing, seen: _forms((thing.func, thing.args, thing.keywords), seen)
    if not (_slots(kind) or kind.__dictoffset__):
        raise TypeError(f"cannot see into a {kind.__name__}, so states cannot be compared")
    return _of_object


def _of_object(thing, seen):
    seen[id(thing)] = len(seen)
    return _of_fields(thing, seen)


def _of_fields(thing, seen):
    kind = type(thing)
    if isinstance(thing, tuple):
        return [kind.__name__, _forms(thing, seen)]
    fields = getattr(thing, "__dict__", {})
    names = _names(tuple(fields))
    values = [getattr(thing, name, _UNSET) for name in _slots(kind)]
    values += [fields[name] for name in names]
    return [kind.__name__, names, _forms(values, seen)]


def _of_frozen(thing, seen):
    number = _number(thing)
    return _of_fields(thing, seen) if number is None else ("value", number)


def _number(value):
    """Its place among the shared values. None if it holds an object that can change."""
    if (number := _number_by_id.get(id(value))) is not None:
        return number
    inside = _NoObjects()
    try:
        form = _digest(_of_fields(value, inside))
    except _HoldsAnObject:
        return None
    if (number := _number_by_form.get(form)) is None:
        number = _number_by_form[form] = _number_by_id[id(value)] = len(_values)
        _values.append(value)
    return number


class _HoldsAnObject(Exception):
    pass


class _NoObjects(dict):
    def __setitem__(self, key, value):
        raise _HoldsAnObject


@cache
def _is_frozen(kind):
    if dataclasses.is_dataclass(kind):
        return kind.__dataclass_params__.frozen
    return issubclass(kind, tuple) and kind is not tuple


@cache
def _slots(kind):
    return _names(tuple(name for base in kind.__mro__ for name in vars(base).get("__slots__", ())))


@cache
def _names(names):
    return tuple(sorted(set(names) - STATISTICS))


def _shared(number):
    return _values[number]


def _array(data, kind, shape):
    return np.frombuffer(data, kind).reshape(shape).copy()


class _Pickler(pickle.Pickler):
    def reducer_override(self, thing):
        if type(thing) is np.ndarray:  # several times faster than numpy's own way
            return _array, (thing.tobytes(), thing.dtype.str, thing.shape)
        if _is_frozen(type(thing)) and (number := _number(thing)) is not None:
            return _shared, (number,)
        return NotImplemented
