"""The figure of a cost and its parts against the parameter that is being chosen."""

from collections.abc import Mapping, Sequence
from itertools import cycle

import numpy as np

from engine.core import Array

from . import simulated, style
from .what_if import SCENARIO_LOOKS, add_intervals

_HEADROOM = 2.2  # the axis ends at this multiple of the lowest total, so that a steep side does not flatten the dip
_FEW_WHOLE = 22  # an axis of whole numbers that spans fewer has a tick at each
_LOG_RANGE = 100  # a search without a best value that spans a larger ratio gets a logarithmic axis


def cost_figure(
    x: Array,
    parts: Mapping[str, Array],
    intervals: Sequence[tuple[float, float] | None],
    best: float | None,
    titles: tuple[str, str],
    height: int,
) -> style.Figure:
    """Plot the total cost, with the intervals of simulated totals and a ring at the `best` value, and each part."""
    total = np.sum(list(parts.values()), axis=0)
    name = simulated.marked("Total", not any(intervals))
    total_line = style.line(name, x, total, style.BLUE, width=3.2) | {"mode": "lines+markers", "marker": {"size": 6}}
    add_intervals(total_line, intervals, 1)
    traces = [total_line]
    for (part, costs), (colour, dash, _) in zip(parts.items(), cycle(SCENARIO_LOOKS[1:])):
        traces.append(style.line(part, x, costs, colour, dash=dash))
    top = total.max()
    if best is not None:
        traces += [style.ring(best, cost, 19) for cost in total[x == best]]
        top = min(top, _HEADROOM * total.min())
    x_title, y_title = titles
    is_wide = best is None and x.max() > _LOG_RANGE * x.min() > 0
    across = style.scaled_axis(x_title, x, log=is_wide)
    is_whole = not (x % 1).any()
    if is_whole and np.ptp(x) < _FEW_WHOLE:
        across["dtick"] = 1
    has_income = any(costs.min() < 0 for costs in parts.values())
    up = {"title": y_title} if has_income else {"title": y_title, "range": [0, 1.06 * top or 1]}
    return style.figure(traces, height, across, up, showlegend=True, hovermode="x unified")
