"""Lays a figure out for SVG, which needs no script and prints as it looks. parts/drawing.html writes the markup."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import groupby, pairwise

from shm.web import wording
from shm.web.charts.figure import Axis, Figure, Series, Values

Point = tuple[float, float]

_HOUR, _DAY = 3_600_000, 86_400_000
_CLOCK_STEPS = (1e3, 1e4, 6e4, 3e5, 9e5, _HOUR, 3 * _HOUR, 6 * _HOUR, *(n * _DAY for n in (1, 2, 7, 14)))
_MARKERS = {
    "points": "m-2.2 0a2.2 2.2 0 1 0 4.4 0a2.2 2.2 0 1 0-4.4 0",
    "diamonds": "m0-5l5 5-5 5-5-5z",
    "squares": "m-3.5-3.5h7v7h-7z",
    "crosses": "m-3-3l6 6m0-6l-6 6",
}


@dataclass(frozen=True)
class Drawing:
    width: int
    height: int
    left: int
    top: int
    right: int
    bottom: int
    x_ticks: list[tuple[float, str]]
    y_ticks: list[tuple[float, str]]
    paths: list[tuple[Series, str]]
    shaded: list[tuple[float, float]]


class _Scale:
    def __init__(self, axis: Axis, values: Sequence[float | None], pixels: tuple[int, int], room: float) -> None:
        self._axis, self._pixels = axis, pixels
        known = [self._along(value) for value in axis.range or values if self.holds(value) and value is not None]
        low, high = min(known, default=0.0), max(known, default=1.0)
        margin = (0 if axis.range else room * (high - low)) if high > low else 1e3 if axis.scale == "time" else 1
        self._low, self._high = low - margin, high + margin

    def holds(self, value: float | None) -> bool:
        return value is not None and math.isfinite(value) and (value > 0 or self._axis.scale != "log")

    def __call__(self, value: float) -> float:
        part = (self._along(value) - self._low) / (self._high - self._low)
        return round(self._pixels[0] + min(max(part, 0), 1) * (self._pixels[1] - self._pixels[0]), 1)

    def ticks(self, about: int) -> list[tuple[float, str]]:
        low, high = self._low, self._high
        if self._axis.scale == "time":
            found = list(_time_ticks(low, high, about))
        elif self._axis.scale == "log":
            powers = _multiples(low, high, math.ceil((high - low) / about))
            found = [(10**power, wording.number(10**power).removeprefix("1 × ")) for power in powers]
        else:
            found = [
                (one, wording.number(one, digits=8)) for one in _multiples(low, high, _round((high - low) / about))
            ]
        return [(self(value), label) for value, label in found]

    def _along(self, value: float) -> float:
        return math.log10(value) if self._axis.scale == "log" else value


def lay_out(figure: Figure, width: int, height: int) -> Drawing:
    series = figure.drawn
    left, top, right, bottom = 62 if figure.y.title else 14, 8, width - 22, height - 40
    x = _Scale(figure.x, [value for one in series for value in one.x], (left, right), 0.03)
    heights = [value for one in series for value in (*one.y, *one.lower, *([0] if one.kind == "area" else []))]
    y = _Scale(figure.y, heights, (bottom, top), 0.06 if figure.y.title else 0)
    paths = [(one, _path(one, x, y, bottom)) for one in series]
    shaded = [(x(start), max(x(end) - x(start), 1)) for start, end in figure.shaded]
    y_ticks = y.ticks(height // 45) if figure.y.title else []
    return Drawing(width, height, left, top, right, bottom, x.ticks(max(width // 90, 5)), y_ticks, paths, shaded)


def _path(series: Series, x: _Scale, y: _Scale, floor: int) -> str:
    def runs(values: Values) -> list[list[Point]]:
        pairs = groupby(zip(series.x, values, strict=True), lambda pair: x.holds(pair[0]) and y.holds(pair[1]))
        return [[(x(a or 0), y(b or 0)) for a, b in run] for drawn, run in pairs if drawn]

    lines = runs(series.y)
    points = [point for line in lines for point in line]
    if not points:
        return ""
    if series.kind in _MARKERS:
        return "".join(f"M{a} {b}{_MARKERS[series.kind]}" for a, b in points)
    if series.kind == "bars":
        half = 0.42 * (x(series.x[-1] or 0) - x(series.x[0] or 0)) / max(len(series.x) - 1, 1)
        return "".join(f"M{a - half:.1f} {floor}V{b}h{2 * half:.1f}V{floor}z" for a, b in points)
    if series.kind == "band":
        lines = [points + [point for line in runs(series.lower) for point in line][::-1]]
    elif series.kind == "steps":
        lines = [
            [line[0], *(corner for old, new in pairwise(line) for corner in ((new[0], old[1]), new))] for line in lines
        ]
    elif series.kind == "area":
        lines = [[(points[0][0], floor), *points, (points[-1][0], floor)]]
    return "".join("M" + "L".join(f"{a} {b}" for a, b in line) for line in lines)


def _round(step: float) -> float:
    power = 10.0 ** math.floor(math.log10(step))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= step)


def _multiples(low: float, high: float, step: float) -> list[float]:
    return [count * step for count in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _time_ticks(low: float, high: float, about: int) -> Iterator[tuple[float, str]]:
    epoch, wanted = datetime(1970, 1, 1, tzinfo=UTC), (high - low) / about
    if step := next((step for step in _CLOCK_STEPS if step >= wanted), None):
        style = "%d %b %Y" if step >= _DAY else "%d %b, %H:%M" if step >= 6e4 else "%H:%M:%S"
        yield from ((one, f"{epoch + timedelta(milliseconds=one):{style}}") for one in _multiples(low, high, step))
        return
    months = wanted / (30.44 * _DAY)
    step = next((count for count in (1, 2, 3, 6) if count >= months), 12 * max(_round(months / 12), 1))
    first, last = ((one := epoch + timedelta(milliseconds=t)).year * 12 + one.month - 1 for t in (low, high))
    for month in map(round, _multiples(first + 1, last, step)):
        moment = datetime(month // 12, month % 12 + 1, 1, tzinfo=UTC)
        yield (moment - epoch) / timedelta(milliseconds=1), f"{moment:{'%Y' if step >= 12 else '%b %Y'}}"
