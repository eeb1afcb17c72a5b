"""What the user says to settle a file that can be read in two ways."""

import re
from dataclasses import dataclass
from datetime import UTC, timedelta, timezone, tzinfo
from typing import Literal
from zoneinfo import ZoneInfo, available_timezones

from connectors.errors import InputError, did_you_mean

DateOrder = Literal["dmy", "mdy"]
DecimalMark = Literal[".", ","]
RepeatedHour = Literal["first", "second", "in-order"]

_OFFSET = re.compile(r"(?:UTC|GMT)? ?([+-])([01]?\d)(?::?([0-5]\d))?", re.IGNORECASE)


@dataclass(frozen=True)
class ReadOptions:
    """None leaves a matter to the file, and to an error where the file does not settle it."""

    # Zone of times that carry no offset, such as "Europe/Amsterdam" or "+01:00". Otherwise UTC.
    timezone: str | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    # Code page of text that is neither UTF-8 nor UTF-16.
    encoding: str | None = None
    # Which of the two passes a local time means when the clocks go back.
    repeated_hour: RepeatedHour | None = None

    def __post_init__(self) -> None:
        if self.timezone is not None and find_zone(self.timezone) is None:
            otherwise = "Give a name such as Europe/Amsterdam, or an offset such as +01:00."
            raise InputError(
                f"unknown time zone {self.timezone!r}",
                remedy=did_you_mean(self.timezone, available_timezones(), otherwise),
                field="--timezone",
            )
        try:
            "a".encode(self.encoding or "utf-8")
        except (LookupError, ValueError):
            raise InputError(
                f"unknown encoding {self.encoding!r}",
                remedy="Give a name such as cp1250, cp1251 or shift_jis.",
                field="--encoding",
            ) from None

    @property
    def zone(self) -> tzinfo | None:
        return find_zone(self.timezone) if self.timezone else None


DEFAULT_OPTIONS = ReadOptions()


def find_zone(name: str) -> tzinfo | None:
    """Return the zone with this IANA name or fixed offset, if there is one."""
    if name.upper() in ("Z", "UTC", "GMT"):
        return UTC
    if match := _OFFSET.fullmatch(name):
        offset = timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return timezone(-offset if match[1] == "-" else offset)
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return None
