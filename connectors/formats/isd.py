"""NOAA's Integrated Surface Database, as global-hourly CSV."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from connectors.formats import metar
from connectors.formats.metar import Metar, UnusableReport, Visibility
from connectors.formats.provider_table import positions, provider_table
from connectors.formats.reports import Report, observe
from connectors.formats.result import WeatherFile
from connectors.tables.columns import Column
from connectors.tables.options import ReadOptions
from connectors.tables.sheets import Sheet
from connectors.tables.table import Table

_COLUMNS = (
    Column("STATION", required=True),
    Column("DATE", required=True),
    Column("VIS", required=True),
    *map(Column, ("REPORT_TYPE", "CALL_SIGN", "TMP", "AA1", "MW1", "AW1", "REM")),
    Column("latitude"),
    Column("longitude"),
)
# Each group ends in a quality code, of which 2, 3, 6 and 7 mean suspect or wrong.
_VISIBILITY = re.compile(r"(?!999999)(\d{6}),([0-9A-Z])(?:,.*)?", re.ASCII)
_TEMPERATURE = re.compile(r"(?!.9999)([-+]\d{4}),[^2367]", re.ASCII)
_AMOUNT = re.compile(r"(?!00|99)(\d\d),(?!9999)(\d{4}),[239],[^2367]", re.ASCII)
_SNOW = re.compile(r"(?:7\d|8[56]),")
_METAR_BODY = re.compile(r"(?:METAR|SPECI) .{0,40}?(\d{6}Z .*)")
_BOUNDED = {9999: metar.TEN_KM_OR_MORE, 16_093: Visibility(16_093.0, "at_least")}


def read_isd(sheets: Sequence[Sheet], options: ReadOptions) -> WeatherFile:
    table, skipped = provider_table(sheets, _COLUMNS, replace(options, timezone="UTC"))
    stations, notes = _station_ids(table)
    gauged = "AA1" in table
    if not gauged:
        notes.append("The file has no precipitation column (AA1), so rain and snow are unknown.")
    reports = []
    rows = zip(
        stations,
        table.times("DATE", lenient=True).to_pydatetime(),
        *map(table.text, ("REPORT_TYPE", "VIS", "TMP", "AA1", "MW1", "AW1", "REM")),
        strict=True,
    )
    for station, time, kind, visibility, temperature, amount, manual, automatic, remarks in rows:
        if kind in ("SOD", "SOM"):
            skipped["daily or monthly summary"] += 1
            continue
        if time is pd.NaT or not station:
            skipped["no usable time" if station else "no station"] += 1
            continue
        total, degrees = _AMOUNT.fullmatch(amount), _TEMPERATURE.fullmatch(temperature)
        weather = _metar_weather(remarks) if gauged else None
        if total and weather is None and _SNOW.match(manual or automatic):
            weather = ("-SN",)  # only to say what the gauge caught
        report = Metar(
            station=station,
            visibility=_visibility(visibility, skipped),
            weather=weather,
            total_mm=int(total[2]) / 10 if total else None,
            temperature_c=int(degrees[1]) / 10 if degrees else None,
            special=kind != "FM-15",
        )
        # A METAR's total runs from the last routine report; a synoptic one states its period.
        running = not total or (kind in ("FM-15", "FM-16") and total[1] == "01")
        window_min = 60 * int(total[1]) if total and not running else None
        reports.append(Report(time, report, window_min=window_min))
    return observe(table.name, "isd", reports, skipped, positions(stations, table), notes)


def _station_ids(table: Table) -> tuple[list[str], list[str]]:
    """Name an airport by its call sign, as the live feeds do, though only some rows carry it."""
    numbers = table.text("STATION")
    signs = {
        number: sign
        for number, sign in zip(numbers, table.text("CALL_SIGN"), strict=True)
        if re.fullmatch("[A-Z][A-Z0-9]{2,3}", sign)
    }
    notes = [
        f"Station {number} is named by its call sign, {sign}." for number, sign in signs.items()
    ]
    return [signs.get(number, number) for number in numbers], notes[:10]


def _visibility(group: str, skipped: Counter[str]) -> Visibility:
    found = _VISIBILITY.fullmatch(group)
    if not found:
        return Visibility()
    if found[2] in "2367":
        skipped["visibility that failed quality control, read as unknown"] += 1
        return Visibility()
    return _BOUNDED.get(int(found[1]), Visibility(float(found[1])))


def _metar_weather(remarks: str) -> tuple[str, ...] | None:
    """The remarks quote the original METAR, after an identifier that may be anything."""
    with suppress(UnusableReport):
        if found := _METAR_BODY.search(remarks):
            return metar.decode(f"ZZZZ {found[1]}").weather
    return None
