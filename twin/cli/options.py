"""Flags that several commands share."""

import argparse
import math
from collections.abc import Callable


def number(low: float, high: float = math.inf, *, above: bool = False) -> Callable[[str], float]:
    """Return an argument type for a finite number from `low` (or `above` it) to `high`."""

    def parse(text: str) -> float:
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not (math.isfinite(value) and low <= value <= high) or (above and value == low):
            wanted = f"above {low:g}" if above else f"of at least {low:g}"
            wanted += f" and at most {high:g}" if high < math.inf else ""
            raise argparse.ArgumentTypeError(f"{text!r} is not a number {wanted}")
        return value

    return parse


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON document")
