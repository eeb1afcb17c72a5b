"""Aerodrome forecasts (TAF) from the aviationweather.gov Data API, as hourly rows.

A row holds the worst weather that is more likely than not at some time in the hour that it
starts. FM replaces the prevailing weather. BECMG changes the elements it names, and until the
change is complete the worse of old and new counts. TEMPO counts throughout its period. PROB30
and PROB40, alone or with TEMPO, are less likely than not and do not count.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from connectors.formats.aviationweather import decoded_visibility, position
from connectors.formats.json_values import as_number, as_records, as_text, as_time
from connectors.formats.metar import UnusableReport, Visibility, weather_groups
from connectors.formats.precipitation import Fall, estimate
from connectors.formats.result import REPEATED, WeatherFile, settle
from connectors.observation import Observation, to_frame

_HOUR = timedelta(hours=1)
# A TAF is valid for 30 hours at most, and has a dozen groups or so.
_LONGEST = timedelta(hours=48)
_MOST_GROUPS = 100
_NOTE = "A forecast: each hour takes the worst of FM, BECMG and TEMPO; PROB groups do not count."


@dataclass(frozen=True)
class _Group:
    """Weather forecast from `start` to `end`. An element that it does not name is None."""

    change: str
    start: datetime
    end: datetime
    complete: datetime
    visibility: Visibility | None
    fall: Fall | None


def parse_tafs(records: object, name: str) -> WeatherFile:
    """Read decoded JSON. A station's latest issue replaces earlier ones from its first hour on."""
    skipped: Counter[str] = Counter()
    issues, stations = [], []
    for record in as_records(records, name):
        try:
            if not isinstance(record, dict):
                raise UnusableReport("not a record")
            rows = list(_hours(record))
        except UnusableReport as reason:
            skipped[str(reason)] += 1
        else:
            issues.append(rows)
            stations.append(position(rows[0].station, record))
    replaced_from: dict[str, datetime] = {}
    kept: list[Observation] = []
    for rows in sorted(issues, key=lambda rows: rows[0].received or rows[0].time)[::-1]:
        until = replaced_from.get(rows[0].station, rows[-1].time + _HOUR)
        kept += [row for row in rows if row.time < until]
        skipped[REPEATED] += rows[0].time >= until
        replaced_from[rows[0].station] = min(until, rows[0].time)
    return settle(name, "taf", to_frame(kept), skipped, stations, [_NOTE])


def _hours(record: Mapping[str, object]) -> Iterator[Observation]:
    station = as_text(record.get("icaoId"))
    if not station:
        raise UnusableReport("no station")
    spells = _spells(_groups(record.get("fcsts")))
    prevailing = [spell for spell in spells if spell.change != "TEMPO"]
    if not prevailing:
        raise UnusableReport("no forecast in the record")
    start = as_time(record.get("validTimeFrom")) or prevailing[0].start
    end = as_time(record.get("validTimeTo")) or max(spell.end for spell in prevailing)
    if not start < end <= start + _LONGEST:
        raise UnusableReport("no usable time")
    hour = start.replace(minute=0, second=0, microsecond=0)
    while hour < end:
        during = [spell for spell in spells if spell.start < hour + _HOUR and spell.end > hour]
        seen = [spell.visibility for spell in during if spell.visibility]
        falls = [spell.fall for spell in during if spell.fall]
        worst = min(seen, key=lambda visibility: visibility.metres or 0, default=Visibility())
        yield Observation(
            station=station,
            time=hour,
            visibility_m=worst.metres,
            rain_mm_h=max((fall.rain_mm_h for fall in falls), default=None),
            snow_mm_h=max((fall.snow_mm_h for fall in falls), default=None),
            visibility_bound=worst.bound,
            precipitation_estimated=any(fall.mm_h > 0 for fall in falls),
            received=as_time(record.get("issueTime")),
        )
        hour += _HOUR


def _groups(entries: object) -> list[_Group]:
    if not isinstance(entries, list) or len(entries) > _MOST_GROUPS:
        raise UnusableReport("no forecast in the record")
    groups = []
    for entry in entries:
        # Leaving out one group could turn forecast fog into clear air, so the whole TAF goes.
        if not isinstance(entry, dict):
            raise UnusableReport("unreadable forecast group")
        change = as_text(entry.get("fcstChange")).upper() or "FM"
        if change.startswith("PROB") or 0 < (as_number(entry.get("probability")) or 0) < 50:
            continue
        start, end = as_time(entry.get("timeFrom")), as_time(entry.get("timeTo"))
        if not (start and end):
            raise UnusableReport("unreadable forecast group")
        visibility = decoded_visibility(entry.get("visib"))
        codes = as_text(entry.get("wxString"))
        # An FM group is complete in itself: with no codes it is dry. The others need NSW for that.
        says_weather = codes or (change == "FM" and visibility.metres is not None)
        groups.append(
            _Group(
                change=change if change in ("FM", "BECMG") else "TEMPO",
                start=start,
                end=end,
                complete=(change == "BECMG" and as_time(entry.get("timeBec"))) or start,
                visibility=None if visibility.metres is None else visibility,
                fall=estimate(weather_groups(codes)) if says_weather else None,
            )
        )
    return sorted(groups, key=lambda group: group.start)


def _spells(groups: list[_Group]) -> list[_Group]:
    """Let prevailing weather last until the next change is complete, and fill in each BECMG."""
    prevailing: list[_Group] = []
    for group in groups:
        if group.change == "TEMPO":
            continue
        if prevailing:
            old = prevailing[-1]
            prevailing[-1] = replace(old, end=group.complete)
            if group.change == "BECMG":
                group = replace(
                    group,
                    end=max(group.end, old.end),
                    visibility=group.visibility or old.visibility,
                    fall=group.fall or old.fall,
                )
        prevailing.append(group)
    return prevailing + [group for group in groups if group.change == "TEMPO"]
