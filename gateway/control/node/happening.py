"""What a report, or the lack of one, can show of a node."""

import enum


class Happening(enum.Enum):
    LEVEL_CHANGE = enum.auto()
    CONFIRMED = enum.auto()  # its level can now be believed
    RESET = enum.auto()  # a new boot, which is also how a lease that has run out shows
    DROPPED = enum.auto()  # it has left its duty unasked, by a reset or by going down
    PLACED = enum.auto()  # its first position, or its first heading
    REFINED = enum.auto()  # a better estimate of the same place
    MOVED = enum.auto()
    RECHARGED = enum.auto()
    SILENT = enum.auto()
    SILENT_AGAIN = enum.auto()  # it was heard since its last silence, but was never back
    BACK = enum.auto()  # from silence, and surely so
    RELEASED = enum.auto()  # its hold has run out
