import pytest

from connectors.errors import InputError
from twin.service.config import read_config

BASE = '[network]\npath = "net"\n'
FEED = '[[feeds]]\nkind = "aviationweather"\n'


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "twin.toml").write_text(text, encoding=encoding)
    return read_config(tmp_path / "twin.toml")


def test_defaults_and_relative_paths(tmp_path):
    config = read(tmp_path, BASE)
    assert (config.network.path, config.data_dir) == (tmp_path / "net", tmp_path / "data")
    assert (config.http.host, config.planning.history_days) == ("127.0.0.1", 365)
    assert config.planning.plain().time_limit_s == 300


def test_a_name_that_starts_with_a_tilde_is_a_path_like_any_other(tmp_path):
    files = '[backfill]\nkind = "files"\npaths = ["~$old.csv"]'
    config = read(tmp_path, BASE.replace('"net"', '"~$net.xlsx"') + files)
    assert config.network.path == tmp_path / "~$net.xlsx"
    assert config.backfill.paths == [tmp_path / "~$old.csv"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_as_editors_save_it(tmp_path, encoding):
    text = BASE.replace("\n", "\r\n") + 'name = "Zürich"\r\n'
    assert read(tmp_path, text, encoding).network.name == "Zürich"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (BASE + "[planing]\n", "row 3, field planing: unknown key. Did you mean 'planning'?"),
        (BASE + "[planning]\n\nhistory_day = 3", "row 5, field planning.history_day: unknown key"),
        (BASE + FEED + FEED + "intervall_s = 60", "row 7, .*Did you mean 'interval_s'"),
        (BASE + '[[feeds]]\nkind = "openmeteo"', "row 3, field feeds.0.: .*'open-meteo'"),
        (BASE + "[reading]\ntimezon = 'UTC'", "row 4, .*Did you mean 'timezone'"),
        (BASE + "[http]\nport = 70000", "row 4, field http.port: 70000 cannot be used"),
        (BASE + "[planning]\ncron = 'nightly'", "row 4, field planning.cron: .*no cron line"),
        (BASE + "[planning]\nset = 'links:2'", "row 4, field planning.set: .*link:K"),
        (BASE + "[planning]\nset = 'history'", "row 3, .*budget or a target"),
        (BASE + "[planning]\ncron = '0 3 * * *'\ninterval_minutes = 5", "two schedules"),
        (BASE + FEED + FEED, "share a name"),
        (BASE + FEED + "[replay]\nfiles = ['a']\nstart = 2020-01-01T00:00:00Z", "cannot mix"),
        ("version = 2\n" + BASE, "row 1, field version"),
        ("[network]\npath = “net”", "not valid TOML.*line 2.*straight quotes"),
        ("", "field network: missing"),
    ],
)
def test_a_mistake_is_named_with_its_place_and_remedy(tmp_path, text, message):
    with pytest.raises(InputError, match=f"twin.toml.*{message}"):
        read(tmp_path, text)
