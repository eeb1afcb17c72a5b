"""KNMI's hourly station files (uurgeg)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from connectors.arrays import Floats
from connectors.formats.provider_table import provider_table
from connectors.formats.result import WeatherFile, frame_of, settle
from connectors.tables.columns import Column
from connectors.tables.options import ReadOptions
from connectors.tables.sheets import Sheet

_COLUMNS = (
    Column("STN", required=True),
    Column("YYYYMMDD", required=True),
    Column("HH", ("H",), required=True),
    Column("VV"),
    Column("RH"),
    Column("S"),
)
_TRACE = -1
_NOTE = "Each row is stamped at the end of its hour, with the middle of its visibility class."


def read_knmi(sheets: Sequence[Sheet], options: ReadOptions) -> WeatherFile:
    table, skipped = provider_table(sheets, _COLUMNS, options)
    station, day, hour, code, tenths_mm, snowed = (
        table.numbers(column.name, lenient=True) for column in _COLUMNS
    )
    visibility_m = _visibility_m(code)
    skipped["visibility code outside the table, read as unknown"] += int(
        (np.isnan(visibility_m) & ~np.isnan(code)).sum()
    )
    # An amount that is marked missing stays so: 9999 tenths is past any plausible rate.
    mm_h = np.where(tenths_mm == _TRACE, 0, tenths_mm / 10)
    nothing = np.where((mm_h >= 0) & (tenths_mm < 9999), 0, np.nan)
    frame = frame_of(
        station=table.text("STN"),
        time=_times(day, hour),
        visibility_m=visibility_m,
        rain_mm_h=np.where(snowed == 1, nothing, mm_h),
        snow_mm_h=np.where(snowed == 1, mm_h, nothing),
    )
    skipped["no station"] += int(np.isnan(station).sum())
    return settle(table.name, "knmi", frame[~np.isnan(station)], skipped, notes=[_NOTE])


def _times(day: Floats, hour: Floats) -> pd.DatetimeIndex:
    """Hours run from 1 to 24 UTC, so hour 24 is the next midnight."""
    days, inverse = np.unique(day, return_inverse=True)
    texts = [f"{number:.0f}" if 1e7 <= number < 1e8 else "" for number in days]
    dates = pd.to_datetime(texts, format="%Y%m%d", errors="coerce", utc=True).as_unit("us")
    hours = np.where(np.isin(hour, range(1, 25)), hour, np.nan)
    return dates[inverse] + pd.to_timedelta(hours, unit="h").as_unit("us")


def _visibility_m(code: Floats) -> Floats:
    """Return the middle of each class of WMO code table 4377."""
    return np.select(
        [np.isin(code, codes) for codes in (range(50), [50], range(56, 80), range(80, 90))],
        [code * 100 + 50, 5500.0, (code - 49.5) * 1000, 32_500 + (code - 80) * 5000],
        np.nan,
    )
