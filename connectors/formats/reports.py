"""Turn airport reports, whichever file or feed they came in, into observations."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import NamedTuple

from connectors.formats.metar import Metar
from connectors.formats.precipitation import estimate
from connectors.formats.result import PLAUSIBLE, WeatherFile, settle
from connectors.observation import Observation, Station, to_frame

# Routine reports in the United States are made from :51 to :58.
_USUAL_ROUTINE_MINUTE = 53
# One tip of the gauge, 0.25 mm, says little about the rate over a shorter time than this.
_SHORTEST_WINDOW_MIN = 10


class Report(NamedTuple):
    time: datetime
    metar: Metar
    received: datetime | None = None
    window_min: int | None = None  # what the total covers, where the report says so


def observe(
    name: str,
    format_name: str,
    reports: Sequence[Report],
    skipped: Counter[str],
    stations: Iterable[Station | None] = (),
    notes: Iterable[str] = (),
) -> WeatherFile:
    """Work out each report's rates. A correction displaces its original, in either order."""
    routine = _routine_minutes(reports)
    observations = [
        _observation(report, routine.get(_station_month(report)))
        for report in sorted(reports, key=lambda report: report.metar.corrected)
    ]
    return settle(name, format_name, to_frame(observations), skipped, stations, notes)


def _station_month(report: Report) -> tuple[str, int, int]:
    return report.metar.station, report.time.year, report.time.month


def _routine_minutes(reports: Iterable[Report]) -> dict[tuple[str, int, int], int]:
    """Find the minute at which each gauge is reset, by month because stations change it."""
    seen: defaultdict[tuple[str, int, int], Counter[int]] = defaultdict(Counter)
    for report in reports:
        if not report.metar.special and (report.time.minute >= 45 or report.time.minute == 0):
            seen[_station_month(report)][report.time.minute] += 1
    routine = {}
    for key, counts in seen.items():
        regular = [minute for minute in counts if 2 * counts[minute] > max(counts.values())]
        # Unlabelled five-minute reports are as regular as routine ones, but on round minutes.
        routine[key] = max(regular, key=lambda minute: (minute % 5 > 0, minute))
    return routine


def _observation(report: Report, routine_minute: int | None) -> Observation:
    """Prefer the gauge: its running total over the time since it was reset."""
    metar = report.metar
    fall = estimate(metar.weather or (), metar.temperature_c)
    reset = _USUAL_ROUTINE_MINUTE if routine_minute is None else routine_minute
    window_min = report.window_min or (report.time.minute - reset) % 60 or 60
    too_soon = window_min < _SHORTEST_WINDOW_MIN and metar.weather is not None
    # A gauge that has caught nothing of a downpour is blocked, or the downpour has just begun.
    missed = metar.total_mm == 0 and not fall.light
    known, estimated = metar.weather is not None, fall.mm_h > 0
    if metar.total_mm is not None and not too_soon and not missed:
        fall = fall._replace(mm_h=metar.total_mm * 60 / max(window_min, _SHORTEST_WINDOW_MIN))
        assumed = window_min > 60 if report.window_min else routine_minute is None
        known, estimated = True, assumed and fall.mm_h > 0
        # An impossible total must not leave a share of zero that reads as dry.
        known = 0 <= fall.mm_h <= PLAUSIBLE["rain_mm_h"]
    return Observation(
        station=metar.station,
        time=report.time,
        visibility_m=metar.visibility.metres,
        rain_mm_h=fall.rain_mm_h if known else None,
        snow_mm_h=fall.snow_mm_h if known else None,
        visibility_bound=metar.visibility.bound,
        precipitation_estimated=estimated,
        received=report.received,
    )
