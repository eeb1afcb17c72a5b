"""What the weather model needs to know about a link."""

from dataclasses import dataclass

from connectors.optics.terminal import Terminal


@dataclass(frozen=True)
class LinkPath:
    """A link as the weather sees it.

    A laser link with no terminal, no length, or neither a midpoint nor a station is unknown.
    """

    id: str
    length_km: float | None
    terminal: Terminal | None
    midpoint: tuple[float, float] | None = None  # latitude, longitude
    station: str | None = None
    fibre: bool = False
