"""The zeros in the unit disc and in Ω."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import plotly.graph_objects as go

from engine.arrays import Array

from .. import text
from . import style


@dataclass(frozen=True)
class Disc:
    symbol: str
    centre: float
    radius: float

    @classmethod
    def unit(cls) -> Self:
        return cls("z", 0.0, 1.0)

    @classmethod
    def omega(cls, delta: float) -> Self:
        return cls("α", -delta, delta)

    def rim(self) -> Array:
        # The points crowd on the right, where the zeros do, so the rim stays round when zoomed.
        return self.centre + self.radius * np.exp(1j * np.pi * np.linspace(-1, 1, 301) ** 3)

    def window(self, points: Array | None = None) -> tuple[complex, float]:
        """The centre and half-width of a square view of the whole disc, or of just these points."""
        if points is None or len(points) < 2:
            return complex(self.centre), 1.17 * self.radius
        half = max(float(np.ptp(points.real)), float(np.ptp(points.imag))) / 2
        return complex(points.real.max() + points.real.min()) / 2, 1.22 * half or self.radius


def zeros_figure(disc: Disc, zeros: Array, *, fitted: bool, height: int) -> go.Figure:
    centre, half = disc.window(zeros if fitted else None)
    rim = disc.rim()
    outline = {"x": rim.real, "y": rim.imag, "mode": "lines", "hoverinfo": "skip", "fill": "toself"}
    outline |= {"fillcolor": style.FAINT, "line": {"color": style.GREY, "width": 1.5}}
    traces = [outline, zero_markers(disc.symbol, zeros, half)]
    return style.figure(traces, height, *plane_axes(disc.symbol, centre, half), showlegend=False)


def plane_axes(symbol: str, centre: complex, half: float) -> tuple[dict[str, Any], dict[str, Any]]:
    shared = {"zeroline": True, "zerolinecolor": style.GRID, "nticks": 6}
    return (
        shared | {"title": f"Re {symbol}", "range": [centre.real - half, centre.real + half]},
        shared | {"title": f"Im {symbol}", "range": [centre.imag - half, centre.imag + half], "scaleanchor": "x"},
    )


def zero_markers(symbol: str, zeros: Array, half: float) -> dict[str, Any]:
    """Each zero in its colour, and numbered where there is room in a view of this half-width."""
    labels, places = _labels(zeros / half)
    repeats = [int((zeros == zero).sum()) for zero in zeros]
    notes = [f", multiplicity {count}" * (count > 1) for count in repeats]
    return {
        "name": "zeros",
        "x": zeros.real,
        "y": zeros.imag,
        "mode": "markers+text",
        "text": labels,
        "textposition": places,
        "textfont": {"size": 12},
        "marker": {
            "size": [(10 if len(zeros) < 25 else 7) + 4 * (count > 1) for count in repeats],
            "color": [style.zero_colour(i) for i in range(len(zeros))],
            "opacity": 1,
            "line": {"color": "rgba(20,26,34,0.75)", "width": 0.8},
        },
        "hovertext": [f"Zero {i + 1}: {symbol} = {text.complex_number(z)}{notes[i]}" for i, z in enumerate(zeros)],
        "hoverinfo": "text",
    }


def _labels(points: Array) -> tuple[list[str], list[str]]:
    """Put each number above or below its point, whichever is free; the view is two units wide."""
    labels, places, taken = [""] * len(points), ["top center"] * len(points), list(points)
    labels[0], places[0] = "1", "middle right"  # it lies on the rim, with nothing beyond it
    for i, point in enumerate(points):
        if i == 0 or point in points[:i]:
            continue
        for side in (-1, 1) if point.imag < 0 else (1, -1):
            spot = point + 0.105j * side
            gaps = np.delete(np.array(taken), i) - spot
            if not ((abs(gaps.real) < 0.08 + 0.07 * (i > 8)) & (abs(gaps.imag) < 0.075)).any():
                labels[i], places[i] = str(i + 1), "top center" if side > 0 else "bottom center"
                taken.append(spot)
                break
    return labels, places
