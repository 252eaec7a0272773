"""The tails of the waiting and sojourn times under first come, first served, by numerical inversion.

A customer waits for the work that its batch finds in the system (Lucantoni, 1991), and for the customers ahead of
it in the batch. With b = h(−s) the Laplace–Stieltjes transform of the service time, that of the waiting time is

    (1 − ρ) s g (sI + D(b))⁻¹ D(b)e / (λ(b − 1)),

and that of the sojourn time is b times this. Here ρ is the load, λ the arrival rate and g the stationary vector of
G. With correlated service b is a matrix, which takes the mode from one customer to the next. D(b) and D(b)e/(b − 1)
are then replaced by the matrices X and F of `StationaryTransform.work_matrices`.
"""

import math
from collections.abc import Callable
from copy import copy
from functools import cached_property

import numpy as np
import scipy

from ...core import Estimate
from ...core.arrays import EPS, Array, times_vectors
from ...core.tolerances import LOG_TILTED_UNDERFLOW, TINY
from ...distributions.base import Support
from ...numerics.exponential import plus_identity
from ...numerics.fourier import FourierInversion
from ...numerics.panels import TAYLOR_TERMS, Panels
from ...numerics.sampling import Transform
from ...numerics.series import FIRST_INTERVAL, Series
from ...service.discrete import Deterministic
from ..modes import Modes
from ..pole import Pole
from . import constant
from .transform import POINTS_PER_LEVEL, StationaryTransform, service_kernel, solve_deflated

_LONGEST_STRIDE = 10_000  # empirical: the most spans in one batch's work for which `LatticeTail` is the faster method
_SMOOTH_POINTS = 1 << 16  # empirical: bounds the time spent on one Fourier series
_SMOOTH_COST = 0.3  # empirical: the work of one point of `SmoothTail`, relative to one of the queue length
_LATTICE_COST = 2  # empirical: the same for one point of `LatticeTail`
_ZERO_TIME = 1e-90  # in mean service times; a shorter time counts as 0, which keeps s ≈ 1/t far from overflow
_ALIASING = 100 * EPS  # bounds the aliasing error of a Fourier series, relative to the function's largest value
_G_SAFETY = 20  # empirical: g may be off by this many times its last change
_DAMPINGS = np.append(0, 2 ** np.arange(0, 12, 0.25))  # the values of s·t among which a saddle point is sought
_HEAD_POINTS = 1 << 12  # empirical: a series for P(W ≤ t) that needs more is near a kink, and gains nothing


def time_tail(queue: StationaryTransform, *, sojourn: bool) -> "SmoothTail | LatticeTail":
    """Choose the method for the tail of the waiting time, or of the `sojourn` time.

    The result maps an array of times t to P(W > t) with its error. Its `span` is the lattice span, or None.
    Its method `head` gives P(W ≤ t) without subtraction.
    """
    if queue.modes.atoms:
        atoms, weights = queue.modes.atoms
        most_spans = max(_LONGEST_STRIDE // queue.rates.largest_batch, 1)
        lattice = atoms.in_steps(most_spans)
        if lattice:
            return LatticeTail(queue, lattice, weights, sojourn)
    return SmoothTail(queue, sojourn)


def time_support(modes: Modes, *, sojourn: bool) -> Support:
    """Return the range of the waiting time, or of the `sojourn` time, which starts at the shortest service time."""
    if not sojourn:
        return Support()
    laws = [law for law, _ in modes.laws()]
    shortest = min((law.shortest for law in laws), default=0.0)
    has_atom = any(law.mass_at_shortest and law.shortest == shortest for law in laws)
    return Support(shortest, atom=has_atom)


class SmoothTail:
    """The tail P(W > t), by Fourier-series inversion of its Laplace transform (Abate and Whitt, 1992)."""

    span = None
    panels = 1

    def __init__(self, queue: StationaryTransform, sojourn: bool) -> None:
        self._queue = queue
        self._sojourn = sojourn
        most = min(queue.most_points(_SMOOTH_COST), _SMOOTH_POINTS)
        transform = Transform(self._transform, queue.entries, most, "Waiting time")
        first = queue.modes.finest_time
        self._inverse = FourierInversion(transform, first, lattice=False, tilt=queue.theta, rise=queue.tilt)
        self._heads: dict[tuple[float, float], FourierInversion] = {}
        self._bounds: dict[float, Array] = {}
        self._floor = 0.0
        if sojourn:
            self._floor = max((law.transform_floor for law, _ in queue.modes.laws()), default=0.0)

    def __call__(self, t: Array) -> Estimate:
        return self._from_zero(self._tail, t, 1 - self._atom, self._queue.accuracy)

    def head(self, t: Array) -> Estimate:
        """Return P(W ≤ t) with its error."""
        return self._from_zero(self._head, t, self._atom, EPS * self._atom)

    @cached_property
    def _atom(self) -> float:
        """P(W = 0)."""
        queue = self._queue
        instant = queue.modes.instant
        growth = instant - np.eye(len(instant))
        _, F, v = queue.work_matrices(growth[None])
        own_service = instant.sum(axis=1) if self._sojourn else np.ones(len(instant))
        rate_while_idle = ((queue.g * v) @ F[0] @ own_service).real
        return float((1 - queue.rho) * rate_while_idle / queue.arrival_rate)

    def _from_zero(self, f: Callable[[Array], Estimate], t: Array, start: float, start_error: float) -> Estimate:
        """Evaluate a monotone f that is `start` at 0. At times too short to invert, its change so far is an error."""
        value = np.full(len(t), start)
        error = np.full(len(t), start_error)
        shortest = _ZERO_TIME * self._queue.modes.mean
        positive = t > 0
        if positive.any():
            value[positive], error[positive] = f(np.maximum(t[positive], shortest))
        unresolved_change = np.where(t < shortest, abs(value - start), 0)
        return Estimate(value, error + unresolved_change)

    def _tail(self, t: Array) -> Estimate:
        theta = self._queue.theta
        value, error = np.zeros((2, len(t)))
        inverted = theta * t < LOG_TILTED_UNDERFLOW
        if inverted.any():
            tilted_value, tilted_error = self._inverse(t[inverted])
            half_decay = np.exp(-theta / 2 * t[inverted])  # in two factors, since e^(−θt) alone may underflow
            value[inverted] = tilted_value[:, 0] * half_decay * half_decay
            error[inverted] = tilted_error[:, 0] * half_decay * half_decay
        # The transform is 1 minus another, so an error in g counts against the small probability of waiting.
        wait_probability = max(1 - self._atom, EPS)
        error_from_g = _G_SAFETY * self._queue.g_error * abs(value) / wait_probability
        return Estimate(value, error + error_from_g)

    def _head(self, t: Array) -> Estimate:
        """Invert P(W ≤ t)·e^(−st), with s at the saddle point, so that the function is near its largest at t.

        The saddle point minimises Chernoff's bound e^(st)·E[e^(−sW)], which also bounds the aliasing error.
        """
        value, error = np.empty((2, len(t)))
        for i, time in enumerate(t):
            end = 2.0 ** math.ceil(math.log2(time))
            shifts = _DAMPINGS / end
            log_bounds = self._log_stieltjes(end) + shifts * time
            saddle_point = shifts[log_bounds.argmin()]
            chernoff_bound = math.exp(log_bounds.min())
            inversion = self._shifted(end, saddle_point)
            damped_value, damped_error = inversion(np.array([time]))
            half_growth = math.exp(saddle_point * time / 2)  # in two factors, since e^(st) alone may overflow
            value[i] = damped_value.item() * half_growth * half_growth
            error[i] = damped_error.item() * half_growth * half_growth
            error[i] += _ALIASING * chernoff_bound + self._floor
        return Estimate(value, error)

    def _log_stieltjes(self, end: float) -> Array:
        """Bound log E[e^(−sW)] at each s = `_DAMPINGS`/`end`, the first of which is 0."""
        if end not in self._bounds:
            transforms = self._stieltjes(_DAMPINGS[1:] / end + 0j)
            logs = np.log(abs(transforms) + self._floor + TINY)
            self._bounds[end] = np.append(0, logs)
        return self._bounds[end]

    def _shifted(self, end: float, shift: float) -> FourierInversion:
        """Return the inversion of P(W ≤ t)·e^(−shift·t) for t up to `end`."""

        def column(s: Array) -> Array:
            return (self._stieltjes(s + shift) / (s + shift))[:, None]

        if (end, shift) not in self._heads:
            transform = Transform(column, self._queue.entries, _HEAD_POINTS, "Waiting time")
            self._heads[end, shift] = FourierInversion(transform, end, lattice=False)
        return self._heads[end, shift]

    def _stieltjes(self, s: Array) -> Array:
        """Evaluate E[e^(−sW)] at each s."""
        by_mode, _ = self._wait(s)
        own_service = self._queue.modes.transform(-s).sum(axis=2) if self._sojourn else 1
        return (by_mode * own_service).sum(axis=1)

    def _transform(self, s: Array) -> Array:
        """Evaluate the Laplace transform of the tail at each s, as one column."""
        by_mode, h1 = self._wait(s)
        waiting = (1 - by_mode.sum(axis=1)) / s
        in_service = (by_mode * h1.sum(axis=2)).sum(axis=1) if self._sojourn else 0
        return (waiting + in_service)[:, None]

    def _wait(self, s: Array) -> tuple[Array, Array]:
        """Evaluate the Laplace–Stieltjes transform of the wait, by the customer's mode. Also return h1(−s)."""
        queue = self._queue
        h1 = queue.modes.tail_transform(-s)
        growth = queue.modes.P - np.eye(queue.modes.count) - s[:, None, None] * h1
        X, F, v = queue.work_matrices(growth)
        serving = times_vectors(F, h1.sum(axis=2))
        idle = (1 - queue.rho) * queue.g * v
        work = solve_deflated(plus_identity(X, s), 1 / v - serving, np.outer(s, idle), 1 - queue.rho, v)
        by_mode = (work[..., None] * F).sum(axis=1) / queue.arrival_rate
        return by_mode, h1


class LatticeTail:
    """The tail P(W > t) when every service time is a multiple of one span T, so that it has jumps and kinks.

    For t = (k + 1)T − τ with 0 < τ ≤ T, it is the tail at k of the sequence with the generating function

        (1 − ρ)(w − 1) g (wI − e^{XT})⁻¹ e^{Xτ} D(b)e / (λ(b − 1)),    X = D(b), b = E[w^{S/T}],

    which follows from the Laplace transform by Poisson's summation formula. It is smooth in τ, and is interpolated
    on `Panels`, each of which is inverted when it is first needed.

    `lattice` is the span with the service times as multiples of it, and `weights` holds the part of the modes'
    transition matrix P that goes with each.
    """

    def __init__(self, queue: StationaryTransform, lattice: tuple[float, Array], weights: Array, sojourn: bool) -> None:
        self.span, self._multiples = lattice
        self._queue = queue
        self._weights = weights
        self._sojourn = sojourn
        self._grid = Panels(self.span, queue.theta + 2 * queue.rates.delta)
        self._stride = int(self._multiples.max()) * queue.rates.largest_batch
        self.panels = self._grid.count
        self._delay = 0
        self._panels: dict[int, Series] = {}
        self._heads: dict[int, FourierInversion] = {}

    def __call__(self, t: Array) -> Estimate:
        return self._grid.interpolated(self._panel, t, self._delay)

    def after_one_span(self) -> "LatticeTail":
        """Return the tail of W + T, for times from T on. It shares this one's inversions."""
        later = copy(self)
        later._delay += 1
        return later

    def head(self, t: Array) -> Estimate:
        """Return P(W ≤ t) with its error."""
        value, error = self._grid.interpolated(self._head_panel, t, self._delay)
        return Estimate(value, error + _ALIASING)

    def _panel(self, panel: int) -> Series:
        """Return the series in k of one panel, with a column for each of its Chebyshev points τ."""
        if panel not in self._panels:
            queue = self._queue

            def constants(pole: Pole, residue: Array) -> Array:
                """Compute the coefficient of e^{−θkT} in P(W > t) ≈ C e^{−θt}, where t = kT + T − τ."""
                C = residue.sum() * pole.theta / (queue.arrival_rate * math.expm1(pole.tilt))
                offsets = self.span - self._grid.nodes(panel)
                log_own_service = pole.tilt if self._sojourn else 0  # h(θ) = z0
                return C * np.exp(log_own_service - pole.theta * offsets)

            transform = self._panel_transform(panel, tail=True)
            poles = queue.poles(constants, self.span)
            self._panels[panel] = Series(
                transform, queue.theta * self.span, poles, self._stride, queue.tolerance, queue.persistence
            )
        return self._panels[panel]

    def _head_panel(self, panel: int) -> FourierInversion:
        """Return the sequences of one panel for P(W ≤ t)."""
        if panel not in self._heads:
            first = max(FIRST_INTERVAL, 2 * self._stride)
            self._heads[panel] = FourierInversion(self._panel_transform(panel, tail=False), first, lattice=True)
        return self._heads[panel]

    def _panel_transform(self, panel: int, *, tail: bool) -> Transform:
        """Return the generating functions of one panel, for the `tail` or else for P(W ≤ t)."""
        queue = self._queue
        entries = constant.entries(queue) + TAYLOR_TERMS + len(self._multiples)
        most = max(queue.most_points(_LATTICE_COST), POINTS_PER_LEVEL * self._stride)
        return Transform(lambda s: self._transform(-s, panel, tail), entries, most, "Waiting time")

    def _transform(self, y: Array, panel: int, tail: bool) -> Array:
        """Evaluate the generating function at w = eʸ, for each Chebyshev point τ of the panel."""
        totals = self._products(y, panel) / self._queue.arrival_rate
        numerators = totals - 1 if tail else -totals
        return numerators / scipy.special.expm1(y)[:, None]

    def _products(self, y: Array, panel: int) -> Array:
        """Evaluate λ times the generating function of the class's formula, with a column for each τ of the panel."""
        queue = self._queue
        if not self._sojourn and constant.applies(queue, y):
            service = constant.ConstantService(queue, y)
            x = service.resolvent() * np.exp(-y)
            return service.exponential_products(x, service.flow, self._grid.nodes(panel) / self.span)
        step = scipy.special.expm1(y)
        growth = np.tensordot(scipy.special.expm1(np.outer(y, self._multiples)), self._weights, axes=1)  # b − P
        mode_moves = queue.modes.P - np.eye(queue.modes.count)
        X, F, v = queue.work_matrices(growth + mode_moves)
        serving = times_vectors(F, growth.sum(axis=2))
        flow = F.sum(axis=2) + (serving if self._sojourn else 0)
        one_span = Modes(Deterministic(self.span))
        _, B, B_sums = service_kernel(one_span, X, serving / step[:, None], step, v)
        idle = (1 - queue.rho) * queue.g * v
        x = solve_deflated(B, B_sums, np.outer(step, idle), 1 - queue.rho, v)
        return self._grid.products(panel, x, X, flow)
