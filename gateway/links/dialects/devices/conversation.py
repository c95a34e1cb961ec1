"""What has passed between the gateway and one stock device, on this connection."""

import math

from gateway.links.dialects.devices.polling import Polling
from gateway.links.dialects.devices.values import ValueReader
from gateway.model.devices import CHARGE_KEYS, Device, DeviceSettings, DeviceState

# In check-ins. A radar may send many messages a second, so few that hold no news are passed on.
_SIGN_OF_LIFE_EVERY = 0.25
# In check-ins. A device that is heard for so long has been both asked and set, so if it has still
# not said its level, the table is probably wrong.
_MOST_WITHOUT_LEVEL = 8
# A charge cannot be asked for, and many devices give theirs only once an hour.
_LEAST_WAIT_FOR_CHARGE_S = 2 * 3600


class Conversation:
    """`level` is the last that it was believed to say, even if it may have changed since.

    `unseen` has the table's keys that no message of the device has had, on any connection.
    """

    def __init__(self, device: Device, settings: DeviceSettings, unseen: set[str]) -> None:
        self.device, self.unseen = device, unseen
        self.values = ValueReader(settings.values, settings.settle_s)
        self.polling = Polling(device.check_in_s)
        self.level: int | None = None
        self._has_levels = bool(settings.values)
        self._heard_at = self._passed_at = self._charge_at = -math.inf
        self._awake_since = math.inf  # at this level, with no break in its connection
        self._charge: object = None
        self.lose_track()

    @property
    def mistake(self) -> str:
        """What the site's table has wrong about this device, as `cause; cure`. Usually empty."""
        patience_s = _MOST_WITHOUT_LEVEL * self.device.check_in_s
        if self._may_have_changed and self._heard_at > self._first_heard_at + patience_s:
            cure = "compare `level` with `motegate sniff`, or have it send that each check-in"
            return f"it is heard, but has not said its level; {cure}"
        patience_s = max(patience_s, _LEAST_WAIT_FOR_CHARGE_S)
        if self._awaited_charges and self._heard_at > self._first_heard_at + patience_s:
            cure = f"compare `{self._awaited_charges[0]}` with `motegate sniff`, or take it out"
            return f"it is heard, but has not said its charge, which is only estimated; {cure}"
        return self.values.mistake

    @property
    def _awaited_charges(self) -> list[str]:
        return [key for key in CHARGE_KEYS if key in self.unseen]

    @property
    def stays_awake(self) -> bool:
        """Whether it has kept its connection through a whole check-in, as no sleeper does."""
        return self._heard_at > self._awake_since + self.device.check_in_s

    def lose_track(self) -> None:
        """Take its level as unknown: it may have said another that was missed, or not believed."""
        self._may_have_changed, self._first_heard_at = self._has_levels, math.inf
        self.polling.ask_now()

    def interrupt(self) -> None:
        """It has lost its connection, or made a new one. It may have been reset meanwhile."""
        self._awake_since, self._passed_at = math.inf, -math.inf
        self.values.level.interrupt()
        self.polling.ask_now()

    def hear(self, said: dict[str, object], now: float) -> tuple[DeviceState, bool]:
        """What one of its own messages shows, and whether that is worth passing on."""
        state, is_new = self.values.state(said, now)
        self._heard_at, self._first_heard_at = now, min(self._first_heard_at, now)
        if now < self._awake_since or state.level not in (None, self.level):
            self._awake_since = now
        if state.level is None:
            self.polling.heard_otherwise(now)
        else:
            self.level, self._may_have_changed = state.level, False
            self.polling.answered(now)
        if (
            is_due := is_new
            or now >= self._passed_at + _SIGN_OF_LIFE_EVERY * self.device.check_in_s
        ):
            self._passed_at = now
        return state._replace(may_have_changed=self._may_have_changed or None), is_due

    def drop_repeated_charge(self, said: dict[str, object], now: float) -> None:
        """Take an unchanged charge out of `said`, but for once a check-in.

        A bridge repeats the last charge in every message, so a gauge's glitch would seem to be
        confirmed at once. A true fall is still confirmed, by the one repeat in each check-in.
        """
        charge: dict[str, object] = {key: said.pop(key) for key in CHARGE_KEYS if key in said}
        if charge and (charge != self._charge or now >= self._charge_at + self.device.check_in_s):
            self._charge, self._charge_at = charge, now
            said |= charge
