"""Makes the figures of a saved page small: no more digits than can be seen, and one copy of whatever repeats."""

import base64
import gzip
import math
from typing import Any

import numpy as np
from plotly.io.json import to_json_plotly

from engine.core import Array
from ui.components.figures.style import Figure

_CURVE_DIGITS = 7  # three more than a hover shows
_PLANE_DIGITS = 11  # zeros cluster, and an inset or a zoom must still tell them apart
_ALL_DIGITS = 17  # that any double needs


def packed(content: bytes) -> str:
    """Return the bytes gzipped and in Base64, in which nothing can end the element that holds them."""
    return base64.b64encode(gzip.compress(content, compresslevel=6, mtime=0)).decode("ascii")


def compact(values: Array, digits: int = _PLANE_DIGITS) -> Array:
    """Round to so many significant digits, beyond the leading ones that all the values share."""
    finite = values[np.isfinite(values)]
    if not finite.size:
        return values
    largest = float(abs(finite).max())
    spread = float(finite.max()) - float(finite.min())
    if not spread:
        return values
    shared_digits = int(math.log10(max(largest / spread, 1)))
    pattern = f".{min(digits + shared_digits, _ALL_DIGITS)}g"
    rounded = [float(format(value, pattern)) for value in values.ravel().tolist()]
    return np.reshape(rounded, values.shape)


class Parts:
    """The distinct traces and layouts of a page's figures. A disc's rim, for one, is the same in every frame."""

    def __init__(self) -> None:
        self._indices: dict[str, int] = {}

    def of(self, figure: Figure) -> dict[str, Any]:
        """Keep the parts of a figure, and return it with their indices in their places."""
        layout = figure["layout"]
        is_plane = "scaleanchor" in layout["yaxis"]
        digits = _PLANE_DIGITS if is_plane else _CURVE_DIGITS
        traces = [self._index(_rounded(trace, digits)) for trace in figure["data"]]
        return {"data": traces, "layout": self._index(layout)}

    def texts(self) -> list[str]:
        """Return the JSON of each part. The browser reads a part only when it shows it."""
        return list(self._indices)

    def _index(self, part: dict[str, Any]) -> int:
        return self._indices.setdefault(to_json_plotly(part), len(self._indices))


def _rounded(trace: dict[str, Any], digits: int) -> dict[str, Any]:
    rounded = dict(trace)
    for axis in ("x", "y"):
        values = np.asarray(trace[axis])
        is_fractional = values.dtype.kind == "f" and (values != np.floor(values)).any()  # a count keeps every digit
        if is_fractional:
            rounded[axis] = compact(values, digits)
    return rounded
