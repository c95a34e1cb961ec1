"""What has passed between the gateway and one stock device, on this connection."""

import math

from gateway.links.dialects.device_asking import Asking
from gateway.links.dialects.device_words import Words
from gateway.model.devices import CHARGE_KEYS, Device, DeviceSettings, DeviceState

# In check-ins.
_SIGNS_OF_LIFE = 0.25  # between two that are passed on, as a radar may send many each second
_WORDLESS = 8  # of life with no level, by when it has been both asked and set


class Talk:
    """`level` is the last that it was believed to say, even if it may have changed since."""

    def __init__(self, device: Device, settings: DeviceSettings) -> None:
        self.device = device
        self.words = Words(settings.values, settings.settle_s)
        self.asking = Asking(device.check_in_s)
        self.level: int | None = None
        self._has_levels = bool(settings.values)
        self._heard_at = self._passed_at = self._charge_at = -math.inf
        self._awake_since = math.inf  # at this level, with no break in its connection
        self._charge: object = None
        self.lose_track()

    @property
    def mistake(self) -> str:
        """One that the site's table has made about this device, as `cause; cure`."""
        patience_s = _WORDLESS * self.device.check_in_s
        if self._may_have_changed and self._heard_at > self._first_heard_at + patience_s:
            cure = "compare `level` with `motegate sniff`, or have it send that each check-in"
            return f"it is heard, but has not said its level; {cure}"
        return self.words.mistake

    @property
    def stays_awake(self) -> bool:
        """Whether it has kept its connection through a whole check-in, as no sleeper does."""
        return self._heard_at > self._awake_since + self.device.check_in_s

    def lose_track(self) -> None:
        """It may have said its level while it could not be heard, or believed."""
        self._may_have_changed, self._first_heard_at = self._has_levels, math.inf
        self.asking.at_once()

    def interrupt(self) -> None:
        """It has lost its connection, or made a new one. It may have been reset meanwhile."""
        self._awake_since, self._passed_at = math.inf, -math.inf
        self.words.level.interrupt()
        self.asking.at_once()

    def hear(self, said: dict[str, object], now: float) -> tuple[DeviceState, bool]:
        """What one of its own messages shows, and whether that is worth passing on."""
        state, is_new = self.words.state(said, now)
        self._heard_at, self._first_heard_at = now, min(self._first_heard_at, now)
        if now < self._awake_since or state.level not in (None, self.level):
            self._awake_since = now
        if state.level is None:
            self.asking.is_awake(now)
        else:
            self.level, self._may_have_changed = state.level, False
            self.asking.answered(now)
        if is_due := is_new or now >= self._passed_at + _SIGNS_OF_LIFE * self.device.check_in_s:
            self._passed_at = now
        return state._replace(may_have_changed=self._may_have_changed or None), is_due

    def thin_charge(self, said: dict[str, object], now: float) -> None:
        """A bridge repeats the last charge in every message, which would bear out any glitch.
        It is still given once a check-in, so that a true fall is believed in the end."""
        charge: dict[str, object] = {key: said.pop(key) for key in CHARGE_KEYS if key in said}
        if charge and (charge != self._charge or now >= self._charge_at + self.device.check_in_s):
            self._charge, self._charge_at = charge, now
            said |= charge
