"""The chart of a sizing: what it shows, and a drawing of it as SVG, which needs neither a script nor a browser."""

import math
from collections.abc import Callable
from html import escape
from typing import NamedTuple

import numpy as np

from ..core import Array
from ..core.display import number
from ..studies.outcome import Sizing

COLOURS = "#3d8bd4", "#1fa588"
_WIDTH, _HEIGHT, _LEFT, _TOP, _RIGHT, _BOTTOM = 720, 270, 72, 28, 708, 226
_LOWEST = 1e-3  # times the target; lower values are not drawn
_LEAST_PERCENTAGE = 1e-5  # a chart that goes lower is labelled with fractions
_TICKS = 6  # at most, on either axis


class Line(NamedTuple):
    """The values that one search tried, with the ends of their intervals, which are NaN if they are exact."""

    name: str
    x: Array
    y: Array
    low: Array
    high: Array
    answer: float | None


class Chart(NamedTuple):
    """Lines and a target. The vertical axis is logarithmic unless it is `linear`, and may show `shares`."""

    lines: list[Line]
    target: float
    titles: tuple[str, str]
    linear: bool
    shares: bool

    @property
    def in_percent(self) -> bool:
        """Whether the vertical axis reads best in percent."""
        return self.shares and min(line.y.min(initial=self.target) for line in self.lines) >= _LEAST_PERCENTAGE


def of_searches(
    searches: dict[str, Sizing], target: float, factor: float, titles: tuple[str, str], *, linear: bool, shares: bool
) -> Chart:
    """Return the chart of some searches, with their measure times `factor`. Far values are left out."""
    ends = (end for one in searches.values() for end in one.between or [one.value])
    answers = [end for end in ends if end and math.isfinite(end)]
    lines = []
    for name, one in searches.items():
        rows = [(x, y, *one.intervals.get(x, (math.nan, math.nan))) for x, y in one.tried.items()]
        x, y, low, high = np.array(rows, float).reshape(-1, 4).T
        kept = (min(answers, default=0) / 20 <= x) & (x <= 1.5 * max(answers, default=math.inf) + 3)
        kept &= np.isfinite(y) & (y > target * _LOWEST) & (low != 0) & (high != math.inf)  # those are only bounds
        lines.append(Line(name, x[kept], factor * y[kept], factor * low[kept], factor * high[kept], one.value))
    return Chart(lines, target * factor, titles, linear, shares)


def svg(chart: Chart) -> str:
    """Draw a chart, with a ring on each answer."""
    xs, ys = (np.concatenate([getattr(line, name) for line in chart.lines]) for name in "xy")
    if not len(xs):
        return ""
    ys, stretch = np.append(ys, chart.target), (lambda y: y) if chart.linear else np.log10
    across = _ticks(xs.min(), xs.max(), whole=not (xs % 1).any())
    up = _ticks(stretch(ys).min(), stretch(ys).max(), whole=not chart.linear)
    to_x, to_height = _scale(across, _LEFT, _RIGHT), _scale(up, _BOTTOM, _TOP)

    def to_y(value: float) -> float:
        return to_height(stretch(value))

    parts = [
        _stroke([(to_x(x), _TOP), (to_x(x), _BOTTOM)], "#e2e6ec") + _words(to_x(x), _BOTTOM + 16, number(x))
        for x in across
    ]
    for y, value in zip(map(to_height, up), up if chart.linear else 10.0**up, strict=True):
        label = f"{100 * value:g}%" if chart.in_percent else number(value)
        parts += [_stroke([(_LEFT, y), (_RIGHT, y)], "#e2e6ec"), _words(_LEFT - 6, y + 4, label, "end")]
    level = to_y(chart.target)
    parts += [
        _stroke([(_LEFT, level), (_RIGHT, level)], "#566170", "6 4"),
        _words(_RIGHT - 4, level - 5, "target", "end"),
    ]
    for index, (line, colour, dash) in enumerate(zip(chart.lines, COLOURS, ("none", "2 3"), strict=False)):
        parts += [_stroke([(to_x(x), to_y(y)) for x, y in zip(line.x, line.y, strict=True)], colour, dash, 2)]
        for x, y, low, high in zip(*line[1:5], strict=True):
            parts += [_stroke([(to_x(x), to_y(low)), (to_x(x), to_y(high))], colour)] if low < high < math.inf else []
            ring = 'r="7" fill="none" stroke="#e8862a" stroke-width="2.5"'
            looks = [f'r="3" fill="{colour}"'] + ([ring] if x == line.answer else [])
            parts += [f'<circle cx="{to_x(x):.1f}" cy="{to_y(y):.1f}" {look}/>' for look in looks]
        left = _LEFT + 200 * index
        parts += [_stroke([(left, 12), (left + 26, 12)], colour, dash, 2), _words(left + 32, 16, line.name, "start")]
    parts += [_words((_LEFT + _RIGHT) / 2, _HEIGHT - 8, chart.titles[0])]
    parts += [f'<g transform="rotate(-90)">{_words(-(_TOP + _BOTTOM) / 2, 13, chart.titles[1])}</g>']
    about = escape(f"{chart.titles[1]} against {chart.titles[0]}")
    return (
        f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{about}" font-size="12">{"".join(parts)}</svg>'
    )


def _ticks(low: float, high: float, *, whole: bool) -> Array:
    """Return round values that cover a range."""
    rough = max((high - low) / _TICKS, 1 if whole else 1e-3 * max(abs(high), 1e-300))
    step = next(
        size * 10 ** math.floor(math.log10(rough))
        for size in (1, 2, 5, 10)
        if size * 10 ** math.floor(math.log10(rough)) >= rough
    )
    first = math.floor(low / step)
    return step * np.arange(first, max(math.ceil(high / step), first + 1) + 1.0)


def _scale(ticks: Array, start: float, end: float) -> Callable[[float], float]:
    return lambda value: float(np.interp(value, ticks[[0, -1]], [start, end]))


def _stroke(points: list[tuple[float, float]], colour: str, dash: str = "none", width: float = 1) -> str:
    path = " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
    return f'<polyline points="{path}" fill="none" stroke="{colour}" stroke-width="{width}" stroke-dasharray="{dash}"/>'


def _words(x: float, y: float, words: str, anchor: str = "middle") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" fill="#39434f">{escape(words)}</text>'
