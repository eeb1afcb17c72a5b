from datetime import UTC, datetime

import pytest
from hypothesis import given
from hypothesis import strategies as st

from connectors.errors import InputError
from connectors.tables.columns import Column
from connectors.tables.options import ReadOptions
from connectors.tables.source import Source
from connectors.tables.table import TIME, read_table
from connectors.tables.times import parse_time


def times(*rows, **options):
    source = Source("t.csv", "\n".join(["time;station", *rows]).encode())
    table = read_table(source, [TIME, Column("station")], ReadOptions(**options))
    return [f"{time:%m-%d %H:%M}" for time in table.times(by="station")]


@pytest.mark.parametrize(
    "text",
    [
        "2024-01-31T15:00Z",
        "2024-01-31 15:00:00.000",
        "2024-01-31T16:00:00+0100",
        "2024-01-31 10:00 EST",
        "2024-01-31 16:00 UTC+1",
        "2024/1/31 15:00",
        "31/01/2024 15:00",
        "1/31/24 3:00 PM",
        "31.01.2024 15.00",
        "31-Jan-24 15:00",
        "Wed, 31 Jan 2024 15:00:00 GMT",
        "January 31st, 2024 at 3 p.m.",
        "20240131T150000Z",
        "202401311500",
        "2024013115",
        "1706713200",
        "1706713200000",
        "45322.625",
    ],
)
def test_spellings(text):
    assert parse_time(text) == datetime(2024, 1, 31, 15, tzinfo=UTC)


def test_midnight():
    spellings = "2024-02-01", "2024-01-31 24:00", "Feb 1, 2024 12:00 AM", "01.02.2024"
    assert set(map(parse_time, spellings)) == {datetime(2024, 2, 1, tzinfo=UTC)}


@pytest.mark.parametrize(
    "text",
    ["", "now", "2024", "2024-02-30", "2024-01-31 24:30", "9999-01-01", "2024-01-31 15:00 IST"],
)
def test_what_is_no_time(text):
    with pytest.raises(InputError, match="not a date and time"):
        parse_time(text)


def test_day_or_month_first_is_settled_by_the_column_or_the_flag():
    assert times("01/02/2024", "13/02/2024")[0] == "02-01 00:00"
    assert times("01/02/2024", "01/13/2024")[0] == "01-02 00:00"
    with pytest.raises(InputError, match=r"row 3.*day or the month.*--date-order"):
        times("01/01/2024", "01/02/2024")
    assert times("01/02/2024", date_order="mdy") == ["01-02 00:00"]
    with pytest.raises(InputError, match=r"row 3.*in the order dmy"):
        times("13/02/2024", "02/13/2024")


def test_a_zone_applies_only_to_times_without_an_offset():
    rows = "2024-07-01 12:00", "2024-01-01 12:00", "2024-07-01T12:00Z"
    assert times(*rows, timezone="Europe/Berlin") == ["07-01 10:00", "01-01 11:00", "07-01 12:00"]


def test_a_skipped_hour_is_refused():
    with pytest.raises(InputError, match=r"does not exist.*--timezone"):
        times("2024-03-31 02:30", timezone="Europe/Berlin")
    assert times("2024-03-31 02:30", timezone="+01:00") == ["03-31 01:30"]


def test_a_repeated_hour_needs_the_flag():
    row, zone = "2024-10-27 02:30", "Europe/Berlin"
    with pytest.raises(InputError, match=r"row 2.*clocks went back.*--repeated-hour"):
        times(row, timezone=zone)
    assert times(row, timezone=zone, repeated_hour="first") == ["10-27 00:30"]
    assert times(row, timezone=zone, repeated_hour="second") == ["10-27 01:30"]


@pytest.mark.parametrize("direction", [1, -1])
def test_the_order_of_rows_settles_a_repeated_hour_for_each_station(direction):
    clocks = "01:30", "02:00", "02:30", "02:00", "02:30", "03:00"
    rows = [f"2024-10-27 {clock};{station}" for clock in clocks for station in "AB"]
    found = times(*rows[::direction], timezone="Europe/Berlin", repeated_hour="in-order")
    expected = ["23:30", "00:00", "00:30", "01:00", "01:30", "02:00"]
    assert [time[6:] for time in found[::direction]] == [t for t in expected for _ in "AB"]


def test_unknown_options():
    with pytest.raises(InputError, match="Did you mean 'Europe/Berlin'"):
        ReadOptions(timezone="Europe/Berlim")
    with pytest.raises(InputError, match="unknown encoding"):
        ReadOptions(encoding="hex")


@given(st.datetimes(datetime.fromisoformat("1970-01-01"), datetime.fromisoformat("2068-01-01")))
def test_what_strftime_writes_reads_back(moment):
    moment = moment.replace(microsecond=0, tzinfo=UTC)
    for layout in ("%m/%d/%y %I:%M:%S %p", "%d %B %Y %H:%M:%S", "%Y%m%d%H%M%S"):
        assert parse_time(moment.strftime(layout), ReadOptions(date_order="mdy")) == moment
