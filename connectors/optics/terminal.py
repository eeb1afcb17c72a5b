"""Optical equipment, kept apart from topology."""

from dataclasses import dataclass, field

from connectors.errors import Origin


@dataclass(frozen=True)
class Threshold:
    """A modulation that a terminal holds while its margin is above `margin_db`."""

    margin_db: float
    modulation: str
    degradation: float


@dataclass(frozen=True)
class Terminal:
    """A transmitter and receiver pair. With no `thresholds` it follows the paper's Table I."""

    id: str
    wavelength_nm: float
    power_dbm: float
    sensitivity_dbm: float
    divergence_mrad: float
    aperture_m2: float
    system_loss_db: float = 0.0
    thresholds: tuple[Threshold, ...] = ()
    origin: Origin = field(default=Origin(), compare=False, repr=False)


# The paper's worked example. 51 dBm is 126 W: not a product.
REFERENCE = Terminal("reference", 1550.0, 51.0, -38.23, 2.5, 0.025)
