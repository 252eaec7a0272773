"""The distribution of a waiting or sojourn time."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ..core import Array, Estimate, Moment
from ..core.arrays import EPS
from .base import FROM_ZERO, Distribution, Support
from .quantiles import whole_points

CLEAR_DISTANCE = 4  # a rough probability serves if it is this many times its error from the target
_AMPLE_ACCURACY = 1e-9  # it also serves if its error is below this share of the target
_MOST_PANELS = 16  # the search for a quantile splits a span into no more pieces than this
_ONE_PANEL = 1.001  # a bracket this many panels wide is one panel but for rounding
_SEVERAL_SPANS = 1.5  # a bracket that is more than this many spans wide holds a multiple of the span
_MOST_HALVINGS = 5  # the points of a plot divide a span into no more than 2⁵ parts, each of which costs an inversion


class TimeDistribution(Distribution):
    """The distribution of a waiting or sojourn time. It may have atoms, at 0 and elsewhere.

    See `Distribution` for the methods and an example.

    Parameters
    ----------
    name, moments, accuracy, decay, bias
        As for `Distribution`.
    tail : callable
        Returns P(X > x) with its error, for a flat array of finite x ≥ 0.
    service_time : float
        A typical service time. Rounded up to a multiple of any span, it is the `scale`.
    span : float or None
        A length of which every service time is a multiple, if there is one.
    head : callable, optional
        Returns P(X ≤ x) as `tail` does P(X > x), and without subtracting from 1.
    support : Support, optional
        The range of X.
    rough : callable, optional
        A quicker `tail` that has only an absolute accuracy. The search for a quantile tries it first.
    far : callable, optional
        Returns log P(X > x) with its error where the probability underflows, if the decay rate does not give it.
    jumps : sequence of float, optional
        Times at which the tail is known to jump, other than multiples of the span.
    panels : int, optional
        The number of separate pieces in which the tail is computed within a span.

    Attributes
    ----------
    span : float or None
        As given.
    jumps : ndarray
        As given.
    """

    def __init__(
        self,
        name: str,
        moments: Callable[[int], Moment],
        accuracy: float,
        decay: float,
        tail: Callable[[Array], Estimate],
        service_time: float,
        span: float | None,
        head: Callable[[Array], Estimate] | None = None,
        support: Support = FROM_ZERO,
        rough: Callable[[Array], Estimate] | None = None,
        far: Callable[[Array], Estimate] | None = None,
        jumps: Sequence[float] = (),
        *,
        bias: float = 0.0,
        panels: int = _MOST_PANELS,
    ) -> None:
        super().__init__(name, moments, accuracy, decay, bias=bias)
        self._panels = min(panels, _MOST_PANELS)
        self._tail_function = tail
        self._head_function = head
        self._support = support
        self._rough = rough
        self._far = far
        self.span = span
        self.jumps = np.array(jumps, float)
        self.scale = span * math.ceil(service_time / span) if span else service_time

    def _tail(self, x: Array) -> Estimate:
        return self._tail_function(x)

    def _head(self, x: Array) -> Estimate:
        return self._head_function(x) if self._head_function else Estimate(0 * x, np.full(len(x), np.inf))

    def _far_logsf(self, x: Array) -> Estimate:
        return self._far(x) if self._far else super()._far_logsf(x)

    def _compared_with(self, target: float, x: Array, *, tail: bool) -> Estimate:
        if self._rough is None or x.ndim == 0:
            return super()._compared_with(target, x, tail=tail)
        value, error = self._evaluate(self._rough, x, 1.0, self.bias)
        if not tail:
            value = 1 - value
            error = error + EPS
        is_undecided = (abs(value - target) <= CLEAR_DISTANCE * error) & (error > _AMPLE_ACCURACY * target)
        close = is_undecided | (x >= self._support.largest)
        if close.any():
            value[close], error[close] = super()._compared_with(target, x[close], tail=tail)
        return Estimate(value, error)

    def cheap_points(self, x: Array) -> Array:
        """Round x to simple fractions of the span, if there is one.

        Times that differ by a multiple of the span share one inversion, and every atom lies on such a multiple.
        """
        if self.span is None:
            return x
        halvings = np.ceil(np.log2(self.span / np.diff(x).min()))
        parts = 2.0 ** np.clip(halvings, 0, _MOST_HALVINGS)
        return np.unique(np.round(x / self.span * parts)) * self.span / parts

    def _subdivide(self, low: float, high: float, guess: float) -> Array:
        """Return the points at which to split the bracket of a quantile, chosen to need few inversions.

        A wide bracket is split at multiples of the span. Within a span, the tail is interpolated on panels, and
        bisection visits the fewest of them. Within one panel, many points cost little more than one.
        """
        if self.span is None or (high - low) * self._panels < _ONE_PANEL * self.span:
            return super()._subdivide(low, high, guess)
        if high - low > _SEVERAL_SPANS * self.span:
            multiples = whole_points(round(low / self.span), round(high / self.span), guess / self.span)
            return multiples * self.span
        return np.array([(low + high) / 2])
