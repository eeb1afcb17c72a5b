"""The geometry of the report's charts, in SVG units. The template draws them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeAlias

from twin.analysis.availability import MonthLoss

_Box: TypeAlias = tuple[float, float, float, float]  # left, top, right, bottom

_LETTER_WIDTH, _LINE_HEIGHT, _MARK = 6.6, 13, 7
_MONTH_LABELS = 12


@dataclass(frozen=True)
class Axis:
    """Round ticks that span some values, laid out from `start` to `end`."""

    ticks: tuple[float, ...]
    start: float
    end: float

    @classmethod
    def spanning(cls, values: Sequence[float], start: float, end: float) -> "Axis":
        low, high = min(values), max(values)
        span = high - low if high - low > 1e-6 * abs(high) else abs(high) / 50 or 1.0
        power = 10.0 ** math.floor(math.log10(span / 6))
        step = next(m * power for m in (1, 2, 5, 10, 20) if span / (m * power) <= 6)
        last = math.ceil(high / step - 1e-9)
        first = min(math.floor(low / step + 1e-9), last - 1)
        if first < 0:
            first, last = 0, max(last, 1)
        return cls(tuple(i * step for i in range(first, last + 1)), start, end)

    def at(self, value: float) -> float:
        share = (value - self.ticks[0]) / (self.ticks[-1] - self.ticks[0])
        return round(self.start + share * (self.end - self.start), 1)


@dataclass(frozen=True)
class Point:
    name: str
    family: str
    cost: float
    percent: float


@dataclass(frozen=True)
class Scatter:
    """`labels` are (text, x, y), for the points with room for one. `frontier` is an SVG path."""

    x: Axis
    y: Axis
    points: Sequence[Point]
    labels: Sequence[tuple[str, float, float]]
    frontier: str
    ceiling: float | None


def scatter(points: Sequence[Point], ceiling: float | None) -> Scatter:
    x = Axis.spanning([point.cost for point in points], 70, 505)
    values = [point.percent for point in points] + ([] if ceiling is None else [ceiling])
    y = Axis.spanning(values, 325, 22)
    steps: list[str] = []
    best = -math.inf
    for point in sorted(points, key=lambda point: (point.cost, -point.percent)):
        if point.percent > best:
            best, across, up = point.percent, x.at(point.cost), y.at(point.percent)
            steps.append(f"H{across}V{up}" if steps else f"M{across} {up}")
    return Scatter(x, y, points, _labels(points, x, y), "".join(steps), ceiling)


def _labels(points: Sequence[Point], x: Axis, y: Axis) -> list[tuple[str, float, float]]:
    """Put each name beside its point, on the first side where it covers nothing."""
    names: dict[tuple[float, float], list[str]] = {}
    for point in points:
        names.setdefault((x.at(point.cost), y.at(point.percent)), []).append(point.name)
    taken: list[_Box] = [(a - _MARK, b - _MARK, a + _MARK, b + _MARK) for a, b in names]
    labels = []
    for (across, up), together in names.items():
        text = ", ".join(together) if len(together) < 3 else f"{together[0]} +{len(together) - 1}"
        width, height = _LETTER_WIDTH * len(text), _LINE_HEIGHT
        right, left, middle = across + _MARK + 2, across - _MARK - 2 - width, across - width / 2
        above, level, below = up - _MARK - height - 1, up - height / 2, up + _MARK + 1
        sides = [(middle, above), (right, level), (middle, below), (left, level)]
        sides += [(a, b) for b in (below - 4, above + 4) for a in (right, left)]
        for a, b in sides:
            box = (a, b, a + width, b + height)
            inside = x.start - 22 <= a and box[2] <= x.end + 35 and box[3] <= y.start + 4
            if inside and not any(_overlap(box, other) for other in taken):
                taken.append(box)
                labels.append((text, round(a + width / 2, 1), round(b + height - 3, 1)))
                break
    return labels


def _overlap(a: _Box, b: _Box) -> bool:
    return a[0] < b[2] and b[0] < a[2] and a[1] < b[3] and b[1] < a[3]


@dataclass(frozen=True)
class Bar:
    """A month's stack: cut off from the axis up to `middle`, then short of capacity to `top`."""

    loss: MonthLoss
    x: float
    middle: float
    top: float
    labelled: bool


@dataclass(frozen=True)
class Bars:
    y: Axis
    width: float
    bars: Sequence[Bar]


def month_bars(months: Sequence[MonthLoss]) -> Bars:
    totals = [100 * (month.cut_off_ratio + month.short_ratio) for month in months]
    y, pitch = Axis.spanning([0, *totals], 250, 14), 1020 / len(months)
    every = math.ceil(len(months) / _MONTH_LABELS)
    bars = [
        Bar(m, 60 + (i + 0.5) * pitch, y.at(100 * m.cut_off_ratio), y.at(total), i % every == 0)
        for i, (m, total) in enumerate(zip(months, totals, strict=True))
    ]
    return Bars(y, min(0.62 * pitch, 56), bars)
