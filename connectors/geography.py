"""Distances and midpoints on a spherical Earth."""

import numpy as np
from numpy.typing import ArrayLike

from connectors.arrays import Floats

EARTH_RADIUS_KM = 6371.0


def distance_km(lat_a: ArrayLike, lon_a: ArrayLike, lat_b: ArrayLike, lon_b: ArrayLike) -> Floats:
    """Great-circle distance by the haversine formula, from degrees."""
    phi_a, phi_b = np.radians(lat_a), np.radians(lat_b)
    across = np.sin((np.radians(lon_b) - np.radians(lon_a)) / 2) ** 2
    chord = np.sin((phi_b - phi_a) / 2) ** 2 + np.cos(phi_a) * np.cos(phi_b) * across
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.minimum(chord, 1.0))))


def midpoint(lat_a: float, lon_a: float, lat_b: float, lon_b: float) -> tuple[float, float]:
    """Mean of two nearby positions, the short way round in longitude."""
    half_east = ((lon_b - lon_a + 180) % 360 - 180) / 2
    return (lat_a + lat_b) / 2, (lon_a + half_east + 180) % 360 - 180
