import csv
import json

import pytest


@pytest.fixture
def star(tmp_path):
    """Two links from A. AB has a bad second day in 2024, and AC in 2025."""
    (tmp_path / "links.csv").write_text("id,source,target\nAB,A,B\nAC,A,C\n")
    (tmp_path / "demands.csv").write_text("source,target,gbps\nA,B,10\nA,C,10\n")
    for year, bad in ((2024, "0.75,0"), (2025, "0,0.5")):
        rows = (
            f"{year}-01-0{day}T{hour:02}:00Z,{bad if day == 2 else '0,0'}\n"
            for day in (1, 2, 3, 4)
            for hour in range(24)
        )
        (tmp_path / f"{year}.csv").write_text("time,AB,AC\n" + "".join(rows))
    return tmp_path


@pytest.fixture
def compare(cli, star):
    return lambda *words: cli("compare", star, "--states", star / "2024.csv", *words)


def test_every_output_holds_the_same_rows(compare, star):
    outputs = [word for name in ("r.csv", "r.JSON", "r.html") for word in ("-o", star / name)]
    rows = compare("--test-states", star / "2025.csv", *outputs, "--json").json
    assert [row["set"] for row in rows[:2]] == ["link:0", "link:1"]
    assert [row["test_carried_ratio"] for row in rows[:2]] == [0.9375, 1]
    assert (rows[-1]["set"], rows[-1]["budget"]) == ("history", 4)
    assert json.loads((star / "r.JSON").read_text()) == rows
    table = list(csv.DictReader((star / "r.csv").read_text().splitlines()))
    assert list(table[0]) == list(rows[0])
    assert [float(row["carried_ratio"]) for row in table] == [row["carried_ratio"] for row in rows]
    assert "93.750" in (star / "r.html").read_text()


def test_the_table_has_a_row_for_each_set_and_budget(compare):
    out = compare("--sets", "Link:1,states", "--budgets", 5, 3).out
    rows = [row.split() for row in out.splitlines()]
    assert [row[:3] for row in rows[3:7]] == [
        ["link:1", "4", "93.750"],
        ["states", "5", "100.000"],
        ["history", "3", "3"],
        ["history", "5", "5"],
    ]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["-o", "report.pdf"], "End the name in"),
        (["-o", "missing/report.html"], "folder that exists"),
        (["-o", "2024.csv"], "is an input"),
        (["-o", "links.csv"], "is an input"),
        (["--sets", "link"], "is not a set"),
        (["--sets", "history"], "--budgets"),
        (["--sets", "link:1", "--detail", "node:1"], "is not compared"),
        (["--solver", "none"], "no solver named"),
    ],
)
def test_compare_refuses_bad_usage(compare, star, monkeypatch, words, message):
    monkeypatch.chdir(star)
    outcome = compare(*words)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


def test_compare_fails_if_no_set_has_a_plan(compare):
    outcome = compare("--sets", "link:1", "--beta", 1)
    assert outcome.status == 1
    assert "no plan exists" in outcome.err


@pytest.fixture
def backtest(cli, star):
    def run(years, *words):
        files = [star / f"{year}.csv" for year in years]
        return cli("backtest", star, "--states", *files, "--set", "states", *words)

    return run


def test_every_window_is_run_on_the_same_hours(backtest):
    short, long = backtest([2024], "--window-days", 1, 2, "--period-days", 1, "--json").json
    assert short["hours"] == long["hours"] == 48
    assert [step["cost"] for step in short["steps"]] == [5, 2]
    assert (short["modules_moved"], long["modules_moved"]) == (3, 0)
    assert (short["mean_cost"], long["mean_cost"]) == (3.5, 5)


def test_files_are_joined_in_time_order(backtest):
    out = backtest([2025, 2024], "--from", "2024-01-05", "--period-days", 200).out
    rows = [row.split() for row in out.splitlines()]
    assert rows[1][:5] == ["2024-01-05", "5", "0", "0", "-"]
    assert rows[2][:5] == ["2024-07-23", "5", "0", "0", "93.750"]


@pytest.mark.parametrize(
    ("years", "words", "message"),
    [
        ([2024, 2024], [], "overlaps"),
        ([2024], [], "shorter window"),
        ([2024], ["--from", "x"], "--from"),
    ],
)
def test_backtest_refuses_bad_usage(backtest, years, words, message):
    outcome = backtest(years, *words)
    assert outcome.status == 2
    assert message in outcome.err
