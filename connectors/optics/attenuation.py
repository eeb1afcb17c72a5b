"""Specific attenuation by fog, rain and snow in dB/km, and the loss to scintillation in dB.

Each function is its bare formula, whatever its range of validity. `budget` decides what applies
outside that range.
"""

import numpy as np
from numpy.typing import ArrayLike

from connectors.arrays import Floats

_DB_PER_NEPER = 10 / np.log(10)


def _floats(value: ArrayLike) -> Floats:
    return np.asarray(value, dtype=float)


def _koschmieder(visibility_km: Floats, wavelength_nm: ArrayLike, q: Floats) -> Floats:
    """Extinction at 550 nm for a contrast of 2 %, carried to the wavelength by the exponent q."""
    return _floats(_DB_PER_NEPER * 3.91 / visibility_km * (_floats(wavelength_nm) / 550) ** -q)


def fog_kim(visibility_km: ArrayLike, wavelength_nm: ArrayLike) -> Floats:
    """Fog and haze: γ = (10/ln 10)(3.91/V)(λ/550)^−q dB/km, V in km, λ in nm.

    q is 1.6 above 50 km, 1.3 above 6 km, 0.16V + 0.34 above 1 km, V − 0.5 above 0.5 km, else 0.
    For visible and near-infrared light at any visibility above zero.
    Source: Kim, McArthur and Korevaar, Proc. SPIE 4214, 2001.
    """
    v = _floats(visibility_km)
    # Up to 50 km, q is continuous and piecewise linear.
    q = np.where(v > 50, 1.6, np.interp(v, (0.5, 1.0, 6.0), (0.0, 0.5, 1.3)))
    return _koschmieder(v, wavelength_nm, q)


def fog_kruse(visibility_km: ArrayLike, wavelength_nm: ArrayLike) -> Floats:
    """Haze: as `fog_kim`, but q = 0.585·V^(1/3) up to 6 km.

    Below 1 km it credits long wavelengths with an advantage that they do not have in fog.
    Source: Kruse, McGlauchlin and McQuistan, Elements of Infrared Technology, 1962.
    """
    v = _floats(visibility_km)
    q = np.where(v > 50, 1.6, np.where(v > 6, 1.3, 0.585 * np.cbrt(v)))
    return _koschmieder(v, wavelength_nm, q)


def fog_naboulsi_advection(visibility_km: ArrayLike, wavelength_nm: ArrayLike) -> Floats:
    """Sea fog: γ = 4.343(0.11478λ + 3.8367)/V dB/km, V in km, λ in µm.

    For 690 to 1550 nm and visibilities of 0.05 to 1 km.
    Source: Al Naboulsi, Sizun and de Fornel, Optical Engineering 43(2), 2004.
    """
    wavelength_um = _floats(wavelength_nm) / 1000
    return 4.343 * (0.11478 * wavelength_um + 3.8367) / _floats(visibility_km)


def fog_naboulsi_radiation(visibility_km: ArrayLike, wavelength_nm: ArrayLike) -> Floats:
    """Ground fog: γ = 4.343(0.18126λ² + 0.13709λ + 3.7502)/V dB/km, V in km, λ in µm.

    Range and source as for `fog_naboulsi_advection`.
    """
    wavelength_um = _floats(wavelength_nm) / 1000
    extinction = 0.18126 * wavelength_um**2 + 0.13709 * wavelength_um + 3.7502
    return 4.343 * extinction / _floats(visibility_km)


def rain_carbonneau(rain_mm_h: ArrayLike) -> Floats:
    """Rain as measured in France: γ = 1.076·R^0.67 dB/km, R in mm/h, at any optical wavelength.

    Source: Carbonneau and Wisely, as given in ITU-R P.1814.
    """
    return 1.076 * _floats(rain_mm_h) ** 0.67


def rain_japan(rain_mm_h: ArrayLike) -> Floats:
    """Rain as measured in Japan: γ = 1.58·R^0.63 dB/km, R in mm/h, at any optical wavelength.

    Source: ITU-R P.1814.
    """
    return 1.58 * _floats(rain_mm_h) ** 0.63


def snow_itu_wet(snow_mm_h: ArrayLike, wavelength_nm: ArrayLike) -> Floats:
    """Wet snow: γ = (1.023e-4·λ + 3.7855466)·S^0.72 dB/km, λ in nm, S in mm/h.

    The sources leave open whether S is water or depth. It is water here.
    Source: ITU-R P.1817.
    """
    return (1.023e-4 * _floats(wavelength_nm) + 3.7855466) * _floats(snow_mm_h) ** 0.72


def snow_itu_dry(snow_mm_h: ArrayLike, wavelength_nm: ArrayLike) -> Floats:
    """Dry snow: γ = (5.42e-5·λ + 5.4958776)·S^1.38 dB/km, λ in nm, S in mm/h of water.

    Source: ITU-R P.1817.
    """
    return (5.42e-5 * _floats(wavelength_nm) + 5.4958776) * _floats(snow_mm_h) ** 1.38


def rytov_variance(length_km: ArrayLike, wavelength_nm: ArrayLike, cn2: float) -> Floats:
    """Strength of turbulence: 1.23·k^(7/6)·Cn²·L^(11/6), k = 2π/λ, in metres. Below 1 is weak."""
    wavenumber = 2 * np.pi / (_floats(wavelength_nm) * 1e-9)
    return _floats(1.23 * wavenumber ** (7 / 6) * cn2 * (_floats(length_km) * 1000) ** (11 / 6))


def scintillation_itu(length_km: ArrayLike, wavelength_nm: ArrayLike, cn2: float) -> Floats:
    """Loss over the whole path: 2·sqrt(23.17·k^(7/6)·Cn²·L^(11/6)) dB, Cn² in m^(−2/3).

    For weak turbulence. Beyond it real fading saturates, and this overstates the loss.
    Source: ITU-R P.1814.
    """
    return _floats(2 * np.sqrt(23.17 / 1.23 * rytov_variance(length_km, wavelength_nm, cn2)))
