"""Expected values are the published formulas, worked by hand."""

import pytest

from connectors.optics import attenuation


@pytest.mark.parametrize(
    ("visibility_km", "q"),
    [
        (60, 1.6),
        (50, 1.3),
        (6.01, 1.3),
        (6, 1.3),
        (3, 0.82),
        (1, 0.5),
        (0.7, 0.2),
        (0.5, 0),
        (0.05, 0),
    ],
)
def test_kim_exponent_in_each_range(visibility_km, q):
    expected = 16.9809 / visibility_km * 2**-q
    assert attenuation.fog_kim(visibility_km, 1100) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("visibility_km", "q"), [(60, 1.6), (7, 1.3), (6, 1.063016), (1, 0.585), (0.125, 0.2925)]
)
def test_kruse_exponent_in_each_range(visibility_km, q):
    expected = 16.9809 / visibility_km * 2**-q
    assert attenuation.fog_kruse(visibility_km, 1100) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("law", "arguments", "db_per_km"),
    [
        (attenuation.fog_naboulsi_advection, (0.5, 1550), 34.871),
        (attenuation.fog_naboulsi_radiation, (0.5, 1550), 38.202),
        (attenuation.rain_carbonneau, (10,), 5.0328),
        (attenuation.rain_japan, (10,), 6.7400),
        (attenuation.snow_itu_wet, (10, 1550), 20.699),
        (attenuation.snow_itu_dry, (10, 1550), 133.85),
    ],
)
def test_law_at_a_worked_point(law, arguments, db_per_km):
    assert law(*arguments) == pytest.approx(db_per_km, rel=1e-4)


def test_scintillation_matches_the_itu_example():
    assert attenuation.scintillation_itu(1, 1550, 1e-14) == pytest.approx(3.87, abs=0.005)


def test_laws_broadcast():
    table = attenuation.fog_kim([[0.2], [3], [15]], [850, 1550])
    assert table.shape == (3, 2)
    assert table[1, 1] == attenuation.fog_kim(3, 1550)
