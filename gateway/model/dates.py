"""The date to which a field is to last."""

from datetime import UTC, date, datetime, time, timedelta

EARLIEST_TIME = datetime(2026, 12, 1, tzinfo=UTC).timestamp()  # no clock that is set reads earlier
_LATEST_YEAR = 2200


def deadline(value: object) -> datetime:
    """From a date or ISO text, in local time unless it says otherwise. Raises ValueError.

    A day with no time lasts until its end.
    """
    try:
        if isinstance(value, str):
            value = (date if len(value) <= len("YYYY-MM-DD") else datetime).fromisoformat(value)
    except ValueError:
        value = None
    if not (isinstance(value, date) and 1970 < value.year < _LATEST_YEAR):
        raise ValueError("give a date such as 2031-04-30, or 2031-04-30T09:00:00")
    if not isinstance(value, datetime):
        value = datetime.combine(value + timedelta(days=1), time()) - timedelta(seconds=1)
    return value.astimezone()


def hours_until(until: datetime | None, now: float) -> float | None:
    """`now` is in seconds since 1970. None if there is no date, or it has passed."""
    return (until.timestamp() - now) / 3600 if until and until.timestamp() > now else None
