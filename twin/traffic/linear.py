"""HiGHS, set up for programs that are changed a little and solved again from their last basis."""

import highspy
import numpy as np
from numpy.typing import NDArray

from connectors.arrays import Floats

INFINITY = highspy.kHighsInf

_OPTIONS: dict[str, bool | int | str] = {
    "output_flag": False,
    "presolve": "off",
    "simplex_strategy": 0,  # dual after new bounds or rows, primal after new columns
    "simplex_scale_strategy": 0,  # callers scale their rows
    "simplex_dual_edge_weight_strategy": 1,  # Devex weights cost nothing to restart
}


def new_program() -> highspy.Highs:
    highs = highspy.Highs()
    for name, value in _OPTIONS.items():
        highs.setOptionValue(name, value)
    return highs


def bound_rows(highs: highspy.Highs, rows: NDArray[np.int32], lower: Floats, upper: Floats) -> None:
    # The method exists, but highspy's type stubs omit it.
    highs.changeRowsBounds(len(rows), rows, lower, upper)  # type: ignore[attr-defined]


def add_unit_columns(
    highs: highspy.Highs, rows: list[list[int]], costs: Floats, sign: float = 1.0
) -> None:
    """Add non-negative columns, each with `sign` in its rows."""
    starts = np.cumsum([0, *map(len, rows)], dtype=np.int32)[:-1]
    entries = np.array([row for column in rows for row in column], dtype=np.int32)
    lower, values = np.zeros(len(rows)), np.full(len(entries), sign)
    highs.addCols(len(rows), costs, lower, lower + INFINITY, len(entries), starts, entries, values)
