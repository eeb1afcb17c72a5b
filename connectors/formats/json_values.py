"""Values from a provider's JSON, where any key may be absent or hold any type."""

import math
from datetime import UTC, datetime, timedelta, timezone

from connectors.errors import InputError, Origin
from connectors.formats.result import FIRST_YEAR, LAST_YEAR

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def as_number(value: object) -> float | None:
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        return None
    try:
        number = float(value)
    except (ValueError, OverflowError):
        return None
    return number if math.isfinite(number) else None


def as_text(value: object) -> str:
    # JSON can spell half a surrogate pair, which nothing downstream can encode.
    return value.encode(errors="replace").decode().strip() if isinstance(value, str) else ""


def as_time(value: object, utc_offset_s: float = 0) -> datetime | None:
    """Read Unix (milli)seconds or ISO 8601. The offset applies to a time that carries none."""
    try:
        if (seconds := as_number(value)) is not None:
            seconds /= 1000 if seconds > 1e11 else 1
            time = _EPOCH + timedelta(seconds=seconds) if seconds > 0 else None
        else:
            time = datetime.fromisoformat(as_text(value))
            zone = time.tzinfo or timezone(timedelta(seconds=utc_offset_s))
            time = time.replace(tzinfo=zone).astimezone(UTC)
    except (ValueError, OverflowError):
        return None
    return time if time and FIRST_YEAR <= time.year <= LAST_YEAR else None


def as_records(document: object, name: str) -> list[object]:
    """Return a response's records, or raise the error that the provider sent in their place."""
    if isinstance(document, list):
        return document
    if isinstance(document, dict) and not document.get("error"):
        return [document]
    problem = "this is not a list of weather records"
    if isinstance(document, dict):
        reason = as_text(document.get("reason")) or as_text(document["error"])
        problem = f"the provider sent an error in place of weather: {reason[:300]!r}"
    raise InputError(problem, remedy="Mend the request and fetch it again.", origin=Origin(name))
