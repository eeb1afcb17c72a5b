def test_init_writes_a_twin_that_checks_clean(cli, tmp_path):
    assert cli("init", tmp_path / "my twin").status == 0
    for target in ("my twin", "my twin/twin.toml", "my twin/network"):
        result = cli("check", tmp_path / target, "--json").json
        assert result == {
            "sites": 12,
            "links": 21,
            "demands": 132,
            "demand_gbps": 1206.4,
            "warnings": [],
        }


def test_init_overwrites_nothing(cli, tmp_path):
    (tmp_path / "twin.toml").write_text("mine")
    outcome = cli("init", tmp_path)
    assert (outcome.status, "exists already" in outcome.err) == (2, True)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_check_warns_of_a_feed_beyond_its_quota(cli, tmp_path):
    cli("init", tmp_path)
    with (tmp_path / "twin.toml").open("a") as config:
        config.write('[[feeds]]\nkind = "open-meteo"\nplaces = "sites"\ninterval_s = 30\n')
    assert "10,000" in " ".join(cli("check", tmp_path, "--json").json["warnings"])


def test_check_names_a_bridge(cli, data):
    warnings = cli("check", data / "sndlib" / "abilene.txt", "--json").json["warnings"]
    assert any("ATLAM5_ATLAng" in warning and "bridge" in warning for warning in warnings)


def test_bad_input_is_status_2_with_no_traceback(cli, tmp_path):
    outcome = cli("check", tmp_path / "twin.toml")
    assert (outcome.status, outcome.out) == (2, "")
    assert "fso-twin init" in outcome.err
