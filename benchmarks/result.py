"""One measured figure beside its target."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Result:
    work: str
    measured: str
    target: str = ""
    met: bool | None = None  # None where the figure has no target
