import json
from datetime import UTC, datetime, timedelta

import pytest

from connectors.formats.taf import parse_tafs
from connectors.observation import from_frame

START = datetime(2026, 1, 5, tzinfo=UTC)
CLEAR, MILE = 10_000, 1609


def at(hour):
    return int((START + timedelta(hours=hour)).timestamp())


def group(change, start, end, visib="", wx=None, **more):
    times = {"timeFrom": at(start), "timeTo": at(end)}
    return {"fcstChange": change, "visib": visib, "wxString": wx} | times | more


def taf(*groups, start=0, end=6):
    times = {"issueTime": at(start - 1), "validTimeFrom": at(start), "validTimeTo": at(end)}
    return {"icaoId": "EHAM", "fcsts": list(groups)} | times


def hours(*tafs, column="visibility_m"):
    return parse_tafs(list(tafs), "tafs").observations[column].tolist()


def test_from_replaces_everything_and_a_shared_hour_takes_the_worse():
    forecast = taf(group(None, 0, 2.5, 1, "RA"), group("FM", 2.5, 6, "6+"))
    assert hours(forecast) == [MILE] * 3 + [CLEAR] * 3
    assert hours(forecast, column="rain_mm_h") == [4, 4, 4, 0, 0, 0]


def test_becoming_worse_counts_from_its_start_and_becoming_better_from_its_end():
    worse = taf(group(None, 0, 2, "6+"), group("BECMG", 2, 6, 1, timeBec=at(4)))
    better = taf(group(None, 0, 2, 1), group("BECMG", 2, 6, "6+", timeBec=at(4)))
    assert hours(worse) == [CLEAR] * 2 + [MILE] * 4
    assert hours(better) == [MILE] * 4 + [CLEAR] * 2


def test_becoming_keeps_what_it_does_not_name_until_nsw():
    forecast = taf(
        group(None, 0, 1, 1, "SN"),
        group("BECMG", 1, 3, timeBec=at(2)),
        group("BECMG", 3, 6, wx="NSW", timeBec=at(4)),
    )
    assert hours(forecast) == [MILE] * 6
    assert hours(forecast, column="snow_mm_h") == [1.5] * 4 + [0, 0]


def test_temporary_weather_counts_only_where_it_is_worse():
    forecast = taf(group(None, 0, 6, 2), group("TEMPO", 1, 3, 1), group("TEMPO", 4, 6, "6+"))
    assert hours(forecast) == [3219, MILE, MILE, 3219, 3219, 3219]


@pytest.mark.parametrize(("change", "percent"), [("PROB", 30), ("PROB", 40), ("TEMPO", 30)])
def test_weather_less_likely_than_not_does_not_count(change, percent):
    forecast = taf(group(None, 0, 6, "6+"), group(change, 1, 3, 0.25, "FG", probability=percent))
    assert hours(forecast) == [CLEAR] * 6


def test_a_later_issue_replaces_an_earlier_one_from_its_first_hour():
    old, new = taf(group(None, 0, 6, 1)), taf(group(None, 2, 4, "6+"), start=2, end=4)
    assert hours(old, new) == hours(new, old) == [MILE, MILE, CLEAR, CLEAR]


def test_a_forecast_with_no_visibility_is_unknown_not_clear():
    rows = from_frame(parse_tafs([taf(group(None, 0, 6))], "tafs").observations)
    assert {(row.visibility_m, row.rain_mm_h) for row in rows} == {(None, None)}


def test_a_broken_forecast_is_skipped_whole():
    good = group(None, 0, 6, "6+")
    broken = [taf(good, {"fcstChange": "TEMPO", "visib": 0.1}), taf(), taf(good, end=10**5), 7]
    file = parse_tafs(broken, "tafs")
    assert file.observations.empty
    assert file.skipped.total() == 4


def test_recorded_forecast(data):
    """2915/3018 P6SM, TEMPO 2915/2918 -SHRA, FM291800 P6SM VCSH, PROB30 3SM, FM301200 P6SM VCSH."""
    records = json.loads((data / "feeds/aviationweather/taf_KJFK.json").read_text())
    rows = from_frame(parse_tafs(records, "tafs").observations)
    assert rows[0].time == datetime(2026, 7, 29, 15, tzinfo=UTC)
    assert [row.rain_mm_h for row in rows] == [1] * 3 + [0] * 24
    assert {(row.visibility_m, row.visibility_bound) for row in rows} == {(CLEAR, "at_least")}
