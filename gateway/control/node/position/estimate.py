"""Where a node says that it is."""

from firmware_proto.messages import Report
from gateway.model.geometry import Origin, Position, redrawn


class PositionEstimate:
    __slots__ = ("_said", "position")

    def __init__(self, position: Position | None = None) -> None:
        self.position = position
        self._said: tuple[float | None, ...] = ()

    def hear(self, report: Report, origin: Origin | None) -> bool:
        """True if the estimate has changed."""
        said = x, y, z, lat, lon = report.x, report.y, report.z, report.lat, report.lon
        if said == self._said:
            return False
        self._said, old = said, self.position
        z = z if z is not None or not old else old.z
        x = x if x is not None or not old else old.x
        y = y if y is not None or not old else old.y
        # A GPS with no fix says 0, 0.
        if origin and lat is not None and lon is not None and (lat or lon):
            self.position = origin.to_metres(lat, lon, z)
        elif x is not None and y is not None:
            self.position = Position(x, y, z)
        return self.position != old

    def redraw(self, old: Origin | None, new: Origin | None) -> None:
        self.position = redrawn(self.position, old, new)
