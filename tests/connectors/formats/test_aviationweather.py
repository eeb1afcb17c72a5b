import json
from datetime import UTC, datetime

import pytest

from connectors.errors import InputError
from connectors.formats.aviationweather import parse_metars
from connectors.observation import from_frame

OBSERVED = datetime(2026, 1, 5, 12, 51, tzinfo=UTC)


def record(**changes):
    fields = {
        "icaoId": "KJFK",
        "obsTime": int(OBSERVED.timestamp()),
        "reportTime": "2026-01-05T13:00:00.000Z",
        "receiptTime": "2026-01-05T12:54:00.000Z",
        "visib": 0.06,
        "rawOb": "METAR KJFK 051251Z 00000KT 1/16SM FG VV001 03/03 A3020",
    }
    return {key: value for key, value in (fields | changes).items() if value is not None}


def read(*records):
    return from_frame(parse_metars(list(records), "poll").observations)


@pytest.mark.parametrize("changes", [{}, {"visib": "10+"}, {"obsTime": None}, {"icaoId": None}])
def test_raw_report_and_time_of_observation_win(changes):
    (seen,) = read(record(**changes))
    assert (seen.station, seen.time, seen.visibility_m) == ("KJFK", OBSERVED, 101)


@pytest.mark.parametrize(
    ("visib", "metres", "bound"),
    [
        (2, 3219, None),
        ("10+", 16_093, "at_least"),
        ("6+", 10_000, "at_least"),
        ("", None, None),
        (-1, None, None),
    ],
)
def test_decoded_fields_serve_when_there_is_no_raw_report(visib, metres, bound):
    (seen,) = read(record(rawOb=None, visib=visib, wxString="-RA", precip=0.1, snow=12))
    assert (seen.visibility_m, seen.visibility_bound) == (metres, bound)
    assert (seen.rain_mm_h, seen.snow_mm_h) == (2.54, 0)


@pytest.mark.parametrize("step", [1, -1])
def test_the_report_received_last_wins(step):
    later = record(receiptTime="2026-01-05T12:59:00Z", rawOb="KJFK 051251Z 00000KT 2SM BR")
    (seen,) = read(*[record(), later, record()][::step])
    assert seen.visibility_m == 3219


def test_a_bad_record_is_counted_and_the_rest_are_read():
    bad = [None, record(obsTime="soon"), record(obsTime=1e30), record(rawOb="?"), {}]
    file = parse_metars([*bad, record()], "poll")
    assert len(file.observations) == 1
    assert file.skipped == {
        "not a record": 1,
        "no usable time": 2,
        "not a METAR": 1,
        "no report in the record": 1,
    }


def test_an_error_in_place_of_records_is_quoted():
    with pytest.raises(InputError, match=r"poll: .*Invalid station"):
        parse_metars({"status": "error", "error": "Invalid station"}, "poll")


def test_recorded_poll_agrees_with_the_provider(data):
    records = json.loads(
        (data / "feeds/aviationweather/metar_poll_2026-04-16T2317Z.json").read_text()
    )
    file = parse_metars(records, "poll")
    ours = {(seen.station, seen.time.timestamp()): seen for seen in from_frame(file.observations)}
    assert len(ours) == len(records) == 226
    assert {station.id for station in file.stations} == {each["icaoId"] for each in records}
    for each in records:
        if "visib" in each:
            metres = ours[each["icaoId"], each["obsTime"]].visibility_m
            miles = float(str(each["visib"]).rstrip("+"))
            assert min(metres / 1609.344, 10) == pytest.approx(min(miles, 10), abs=0.01)
