"""METAR records from the aviationweather.gov Data API."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from datetime import datetime

from connectors.formats import metar
from connectors.formats.json_values import as_number, as_records, as_text, as_time
from connectors.formats.metar import Metar, UnusableReport, Visibility
from connectors.formats.reports import Report, observe
from connectors.formats.result import INCH_MM, WeatherFile, station_at
from connectors.observation import Station

_TRACE_IN = 0.005


def parse_metars(records: object, name: str) -> WeatherFile:
    """Read decoded JSON. A bad record is skipped and counted."""
    reports, stations = [], []
    skipped: Counter[str] = Counter()
    for record in as_records(records, name):
        if not isinstance(record, dict):
            skipped["not a record"] += 1
            continue
        try:
            report = _report(record)
        except UnusableReport as reason:
            skipped[str(reason)] += 1
        else:
            reports.append(report)
            stations.append(position(report.metar.station, record))
    return observe(name, "aviationweather", reports, skipped, stations)


def position(station: str, record: Mapping[str, object]) -> Station | None:
    latitude, longitude = as_number(record.get("lat")), as_number(record.get("lon"))
    return station_at(station, latitude, longitude, as_text(record.get("name")))


def decoded_visibility(visib: object) -> Visibility:
    """Read the provider's miles: a number, "10+", "6+" for 10 km or more, or nothing."""
    if visib == "6+":
        return metar.TEN_KM_OR_MORE
    more = as_text(visib).endswith("+")
    miles = as_number(as_text(visib)[:-1] if more else visib)
    if miles is None:
        return Visibility()
    visibility = metar.from_miles(miles)
    return visibility._replace(bound="at_least") if more else visibility


def _report(record: Mapping[str, object]) -> Report:
    # The provider's decoding is rounded and sometimes wrong, so it is only a fallback.
    raw = as_text(record.get("rawOb"))
    report = metar.decode(raw) if raw else _provider_decoding(record)
    report = replace(
        report,
        station=as_text(record.get("icaoId")) or report.station,
        special=report.special or record.get("metarType") == "SPECI",
    )
    if not report.station:
        raise UnusableReport("no station")
    return Report(_time(record, report), report, as_time(record.get("receiptTime")))


def _time(record: Mapping[str, object], report: Metar) -> datetime:
    if observed := as_time(record.get("obsTime")):
        return observed
    # reportTime may be rounded up to the hour: it only tells the month.
    near = as_time(record.get("reportTime"))
    if "obsTime" in record or not (near and report.stamp):
        raise UnusableReport("no usable time")
    return metar.nearest_time(report.stamp, near)


def _provider_decoding(record: Mapping[str, object]) -> Metar:
    visibility = decoded_visibility(record.get("visib"))
    weather = metar.weather_groups(as_text(record.get("wxString")))
    total_in = as_number(record.get("precip"))
    if visibility.metres is None and not weather and total_in is None:
        raise UnusableReport("no report in the record")
    return Metar(
        station="",
        visibility=visibility,
        weather=weather if weather or visibility.metres is not None else None,
        total_mm=None if total_in is None else INCH_MM * (0 if total_in == _TRACE_IN else total_in),
        temperature_c=as_number(record.get("temp")),
    )
