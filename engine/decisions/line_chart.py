"""The chart of a sizing: what it shows, and a drawing of it as SVG, which needs neither a script nor a browser."""

import math
from collections.abc import Callable
from html import escape
from typing import Any, NamedTuple

import numpy as np

from ..core import Array
from ..core.display import LEAST_PERCENTAGE, number
from ..studies.outcome import Sizing

_Scale = Callable[[float], float]  # from a value to its place in the drawing

COLOURS = "#3d8bd4", "#1fa588"
_DASHES = "none", "2 3"  # of the lines that have those colours
_GRID_COLOUR = "#e2e6ec"
_TARGET_COLOUR = "#566170"
_RING = 'r="7" fill="none" stroke="#e8862a" stroke-width="2.5"'
_WIDTH = 720
_HEIGHT = 270
_LEFT = 72  # this and the next three are the edges of the plot
_RIGHT = 708
_TOP = 28
_BOTTOM = 226
_LEGEND_WIDTH = 200  # of each entry
_LOWEST = 1e-3  # times the target; lower values are not drawn
_REACH_BELOW = 20  # the chart begins at the least answer divided by this
_REACH_ABOVE = 1.5  # it ends at this multiple of the greatest answer, plus a margin
_MARGIN_ABOVE = 3  # that margin, which keeps some neighbours of a small whole answer in view
_TICKS = 6  # at most, on either axis
_LEAST_RELATIVE_STEP = 1e-3  # closer ticks would have equal labels
_LEAST_SCALE = 1e-300  # keeps the step positive on an axis whose values are all zero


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
        if not self.shares:
            return False
        lowest = min(line.y.min(initial=self.target) for line in self.lines)
        return lowest >= LEAST_PERCENTAGE


def of_searches(
    searches: dict[str, Sizing], target: float, factor: float, titles: tuple[str, str], *, linear: bool, shares: bool
) -> Chart:
    """Return the chart of some searches, with their measure times `factor`. Far values are left out."""
    answers = []
    for search in searches.values():
        ends = search.between or [search.value]
        answers += [end for end in ends if end and math.isfinite(end)]
    first = min(answers, default=0) / _REACH_BELOW
    last = _REACH_ABOVE * max(answers, default=math.inf) + _MARGIN_ABOVE
    no_interval = math.nan, math.nan
    lines = []
    for name, search in searches.items():
        rows = [(x, y, *search.intervals.get(x, no_interval)) for x, y in search.tried.items()]
        x, y, low, high = np.array(rows, float).reshape(-1, 4).T
        is_near = (first <= x) & (x <= last)
        is_drawable = np.isfinite(y) & (y > target * _LOWEST)
        is_only_bound = (low == 0) | (high == math.inf)
        kept = is_near & is_drawable & ~is_only_bound
        lines.append(Line(name, x[kept], factor * y[kept], factor * low[kept], factor * high[kept], search.value))
    return Chart(lines, target * factor, titles, linear, shares)


def svg(chart: Chart) -> str:
    """Draw a chart, with a ring on each answer."""
    xs = np.concatenate([line.x for line in chart.lines])
    if not len(xs):
        return ""
    ys = np.concatenate([line.y for line in chart.lines])

    def stretched(y: Any) -> Any:
        return y if chart.linear else np.log10(y)

    heights = stretched(np.append(ys, chart.target))
    x_ticks = _ticks(xs.min(), xs.max(), whole=not (xs % 1).any())
    y_ticks = _ticks(heights.min(), heights.max(), whole=not chart.linear)
    to_x = _scale(x_ticks, _LEFT, _RIGHT)
    height_to_y = _scale(y_ticks, _BOTTOM, _TOP)

    def to_y(value: float) -> float:
        return height_to_y(stretched(value))

    parts = []
    for tick in x_ticks:
        x = to_x(tick)
        parts.append(_stroke([(x, _TOP), (x, _BOTTOM)], _GRID_COLOUR))
        parts.append(_words(x, _BOTTOM + 16, number(tick)))
    tick_values = y_ticks if chart.linear else 10.0**y_ticks
    for tick, value in zip(y_ticks, tick_values, strict=True):
        y = height_to_y(tick)
        label = f"{100 * value:g}%" if chart.in_percent else number(value)
        parts.append(_stroke([(_LEFT, y), (_RIGHT, y)], _GRID_COLOUR))
        parts.append(_words(_LEFT - 6, y + 4, label, "end"))
    level = to_y(chart.target)
    parts.append(_stroke([(_LEFT, level), (_RIGHT, level)], _TARGET_COLOUR, "6 4"))
    parts.append(_words(_RIGHT - 4, level - 5, "target", "end"))
    for index, (line, colour, dash) in enumerate(zip(chart.lines, COLOURS, _DASHES, strict=False)):
        parts += _curve(line, colour, dash, to_x, to_y)
        left = _LEFT + _LEGEND_WIDTH * index
        parts.append(_stroke([(left, 12), (left + 26, 12)], colour, dash, 2))
        parts.append(_words(left + 32, 16, line.name, "start"))
    x_title, y_title = chart.titles
    parts.append(_words((_LEFT + _RIGHT) / 2, _HEIGHT - 8, x_title))
    upright = _words(-(_TOP + _BOTTOM) / 2, 13, y_title)
    parts.append(f'<g transform="rotate(-90)">{upright}</g>')
    about = escape(f"{y_title} against {x_title}")
    drawing = "".join(parts)
    return f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{about}" font-size="12">{drawing}</svg>'


def _curve(line: Line, colour: str, dash: str, to_x: _Scale, to_y: _Scale) -> list[str]:
    """Draw a line, with a dot on each value that was tried and a bar for its interval."""
    points = [(to_x(x), to_y(y)) for x, y in zip(line.x, line.y, strict=True)]
    parts = [_stroke(points, colour, dash, 2)]
    for (x, y), value, low, high in zip(points, line.x, line.low, line.high, strict=True):
        if low < high < math.inf:
            parts.append(_stroke([(x, to_y(low)), (x, to_y(high))], colour))
        parts.append(_circle(x, y, f'r="3" fill="{colour}"'))
        if value == line.answer:
            parts.append(_circle(x, y, _RING))
    return parts


def _ticks(low: float, high: float, *, whole: bool) -> Array:
    """Return round values that cover a range."""
    least_step = 1 if whole else _LEAST_RELATIVE_STEP * max(abs(high), _LEAST_SCALE)
    rough_step = max((high - low) / _TICKS, least_step)
    decade = 10 ** math.floor(math.log10(rough_step))
    round_steps = (size * decade for size in (1, 2, 5, 10))
    step = next(step for step in round_steps if step >= rough_step)
    first = math.floor(low / step)
    last = max(math.ceil(high / step), first + 1)
    return step * np.arange(first, last + 1.0)


def _scale(ticks: Array, start: float, end: float) -> _Scale:
    return lambda value: float(np.interp(value, ticks[[0, -1]], [start, end]))


def _stroke(points: list[tuple[float, float]], colour: str, dash: str = "none", width: float = 1) -> str:
    path = " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
    return f'<polyline points="{path}" fill="none" stroke="{colour}" stroke-width="{width}" stroke-dasharray="{dash}"/>'


def _circle(x: float, y: float, look: str) -> str:
    return f'<circle cx="{x:.1f}" cy="{y:.1f}" {look}/>'


def _words(x: float, y: float, words: str, anchor: str = "middle") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" fill="#39434f">{escape(words)}</text>'
