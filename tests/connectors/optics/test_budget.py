from dataclasses import replace
from typing import get_args

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from connectors.link_model import LinkModel
from connectors.optics import attenuation, choices
from connectors.optics.budget import geometric_loss, specific_attenuation, validity_warnings
from connectors.optics.path import LinkPath
from connectors.optics.settings import OpticsSettings
from connectors.optics.terminal import REFERENCE


def budget(visibility_km, rain=0, snow=0, /, **settings):
    model = LinkModel([LinkPath("link", 7, REFERENCE)], (), OpticsSettings(**settings))
    return model.uniform(visibility_km * 1000, rain, snow)[0]


def db(value):
    return pytest.approx(value, abs=0.0051)


# Table II of the paper as corrected: reference values from an independent prototype.
@pytest.mark.parametrize(
    ("weather", "fog", "precipitation", "margin", "summed", "modulation"),
    [
        ((15, 0, 0), 2.06, 0, 47.34, 47.34, "16-QAM"),
        ((5.5, 10, 0), 6.11, 35.23, 14.17, 8.06, "4-QAM"),
        ((3, 0, 2.2), 16.94, 48.71, 0.69, -16.25, "lost"),
        ((0.2, 0, 10), 594.33, 144.89, -544.93, -689.83, "lost"),
    ],
)
def test_table_two(weather, fog, precipitation, margin, summed, modulation):
    link = budget(*weather)
    assert link.geometric_db == db(39.83)
    assert link.fog_db == db(fog)
    assert link.rain_db + link.snow_db == db(precipitation)
    assert link.margin_db == db(margin)
    assert link.modulation == modulation
    assert budget(*weather, combine="sum").margin_db == db(summed)


@pytest.mark.parametrize(("visibility_km", "printed"), [(15, 0.00026), (5.5, 0.0013), (3, 0.059)])
def test_erratum_small_fog_cells_divide_nanometres_by_micrometres(visibility_km, printed):
    assert 7 * attenuation.fog_kim(visibility_km, 1550 * 1000) == pytest.approx(printed, rel=0.03)
    assert budget(visibility_km).fog_db > 100 * printed


def test_erratum_printed_snow_loss_belongs_to_a_lower_rate():
    assert budget(3, 0, 2.1).snow_db == db(47.10)


def test_erratum_printed_margin_is_an_outage_and_not_bpsk():
    assert LinkModel([LinkPath("link", 7, REFERENCE)], ()).classify(0, 0.63) == ("lost", 1)


def test_a_beam_narrower_than_the_aperture_loses_and_gains_nothing():
    assert geometric_loss([0, 0.01], 2.5, 0.025).tolist() == [0, 0]


def test_scintillation_comes_off_the_margin():
    link = budget(15, cn2=1e-16)
    assert link.scintillation_db == pytest.approx(0.387 * 7 ** (11 / 12), rel=2e-3)
    assert link.margin_db == db(47.34 - link.scintillation_db)


@pytest.mark.parametrize(
    ("settings", "term", "db_per_km"),
    [
        ({"fog": "kruse"}, "fog_db", 20.993),
        ({"fog": "naboulsi-advection"}, "fog_db", 34.871),
        ({"fog": "naboulsi-radiation"}, "fog_db", 38.202),
        ({"rain": "japan"}, "rain_db", 6.7400),
        ({"snow": "dry"}, "snow_db", 133.85),
    ],
)
def test_settings_choose_the_law(settings, term, db_per_km):
    assert getattr(budget(0.5, 10, 10, **settings), term) == pytest.approx(7 * db_per_km, rel=1e-3)


@pytest.mark.parametrize(
    ("visibility_km", "wavelength_nm"), [(1.01, 1550), (0.5, 10_000), (0.5, 532)]
)
def test_naboulsi_gives_way_to_kim_outside_its_range(visibility_km, wavelength_nm):
    settings = OpticsSettings(fog="naboulsi-radiation")
    fog = specific_attenuation(visibility_km, 0, 0, wavelength_nm, settings).fog
    assert fog == attenuation.fog_kim(visibility_km, wavelength_nm)


def test_laws_outside_their_range_are_named():
    settings = OpticsSettings(fog="naboulsi-advection", cn2=1e-14)
    assert validity_warnings(REFERENCE, 1, settings) == []
    fog, turbulence = validity_warnings(replace(REFERENCE, wavelength_nm=532), 7, settings)
    assert "532 nm" in fog
    assert "not weak" in turbulence


def test_zero_visibility_is_ten_metres():
    assert budget(0).fog_db == db(7 * 1698.0914)
    assert budget(0).modulation == "lost"


def test_unknown_precipitation_leaves_the_visibility_to_stand_alone():
    assert budget(3, np.nan, np.nan, combine="sum") == budget(3, combine="sum")


amounts = st.lists(st.floats(0, allow_infinity=True), min_size=2, max_size=2).map(sorted)
any_settings = st.builds(
    OpticsSettings,
    fog=st.sampled_from(get_args(choices.FogLaw)),
    rain=st.sampled_from(get_args(choices.RainLaw)),
    snow=st.sampled_from(get_args(choices.SnowLaw)),
    combine=st.sampled_from(get_args(choices.Combine)),
)


@given(amounts, amounts, amounts, st.floats(690, 10_600), any_settings)
def test_worse_weather_never_costs_less(visibility_km, rain, snow, wavelength_nm, settings):
    mild, bad = specific_attenuation(
        visibility_km[::-1], rain, snow, wavelength_nm, settings
    ).weather
    assert 0 <= mild <= bad * (1 + 1e-12) < np.inf


@pytest.mark.parametrize(
    "bad", [{"fog": "kym"}, {"cn2": 0}, {"cn2": 14}, {"max_station_km": np.nan}, {"haze": "kim"}]
)
def test_bad_settings_are_refused(bad):
    with pytest.raises(ValidationError):
        OpticsSettings(**bad)
