"""From the values in one stock device's messages to the states that the controller is given."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from gateway.model.devices import DeviceState, Value, as_number, level_of

_RANGES = {
    "pct": (0, 100),
    "mv": (1, 1e6),
    "x": (-1e9, 1e9),
    "y": (-1e9, 1e9),
    "lat": (-90, 90),
    "lon": (-180, 180),
    "acc_m": (0, 1e9),
}
_PAIRS = (("x", "y"), ("lat", "lon"))
_ONE_FIX_S = 5  # within which the parts of a position belong together, if each has its own topic
_NO_READING = ("nan", "none", "null", "unknown", "unavailable")
_MOST_VOLTS = 100  # a smaller figure is taken to be volts, and a larger one millivolts
_SHOWN_CHARACTERS = 40


class SettlingLevel:
    """A device's level, where a set is echoed before it is carried out and may be taken back.

    So a rise counts only once it has stood for `settle_s`. A fall is believed at once.
    """

    def __init__(self, settle_s: float) -> None:
        self._settle_s = settle_s
        self._said: int | None = None
        self._believed, self._stands_at = 0, math.inf
        self.is_settling = False

    def say(self, level: int, now: float) -> int | None:
        """The device has said this level. Returns it if it can be believed by now."""
        if level != self._said:
            self._said = level
            self._stands_at = now if level <= self._believed else now + self._settle_s
        self.is_settling = True
        return self.settled(now)

    def settled(self, now: float) -> int | None:
        """The level that was settling, if it has now stood long enough. It is returned once.

        Call it only as a message comes, which shows that the device could have taken it back.
        """
        if not self.is_settling or now < self._stands_at or self._said is None:
            return None
        self._believed, self.is_settling = self._said, False
        return self._said

    def interrupt(self) -> None:
        """Its connection was lost, perhaps with a message that took the rise back."""
        self.is_settling = False


class ValueReader:
    """Checks one device's values. `mistake` is what its table has wrong, as `cause; cure`.

    A value that made no sense, and a charge of 0, stand until the device says otherwise. Else its
    other messages would clear the trouble, and the doubt, that each of those causes.
    """

    def __init__(self, values: Sequence[Value], settle_s: float) -> None:
        self._values = values
        self.level = SettlingLevel(settle_s)
        self.mistake = ""
        self._ignored: dict[str, object] = {}
        self._is_empty = False
        self._parts: dict[str, tuple[float, float]] = {}  # of a position, and when each came

    def state(self, said: Mapping[str, object], now: float) -> tuple[DeviceState, bool]:
        """The state that one message's values show, and whether it holds any news."""
        level = self._level(said["level"], now) if "level" in said else self.level.settled(now)
        numbers = {}
        for key, value in said.items():
            if key != "level" and (number := self._number(key, value)) is not None:
                numbers["mv" if key == "volts" else key] = number
        if "pct" in numbers:
            self._is_empty = not numbers["pct"]
        charge = {key: numbers.pop(key) for key in ("pct", "mv") if key in numbers}
        news = charge | self._position(numbers, now)
        readings: dict[str, Any] = {"pct": 0.0, **news} if self._is_empty else news
        state = DeviceState(level, **readings, ignored=dict(self._ignored) or None)
        return state, level is not None or bool(news) or not self._ignored.keys().isdisjoint(said)

    def _level(self, value: object, now: float) -> int | None:
        if (level := level_of(value, self._values)) is None:
            self._ignore("level", value)
        else:
            self._ignored.pop("level", None)
        return self.level.say(level or 0, now)

    def _number(self, key: str, value: object) -> float | None:
        if isinstance(value, str | float) and str(value).lower() in _NO_READING:
            return None
        number, name = as_number(value), "mv" if key == "volts" else key
        if name == "mv" and number and 0 < number < math.inf:
            if (number < _MOST_VOLTS) != (key == "volts"):
                other = "mv" if key == "volts" else "volts"
                self.mistake = f"gives {number:g} for `{key}`; name that key `{other}` instead"
                return None
            self.mistake, number = "", number * (1000 if key == "volts" else 1)
        least, most = _RANGES[name]
        if number is None or not least <= number <= most:
            self._ignore(name, value if number is None else number)
            return None
        self._ignored.pop(name, None)
        return number

    def _ignore(self, key: str, value: object) -> None:
        is_short = isinstance(value, bool | float)
        self._ignored[key] = value if is_short else str(value)[:_SHOWN_CHARACTERS]

    def _position(self, numbers: Mapping[str, float], now: float) -> dict[str, float]:
        if not numbers:
            return {}
        recent = {key: part for key, part in self._parts.items() if now <= part[1] + _ONE_FIX_S}
        self._parts = parts = recent | {key: (number, now) for key, number in numbers.items()}
        if not any(one in parts and other in parts for one, other in _PAIRS):
            return {}
        self._parts = {}
        return {key: number for key, (number, _) in parts.items()}
