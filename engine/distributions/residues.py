"""The terms of an expansion, from the Laurent series of the generating function around each candidate for a pole.

A term γz⁻ⁿ is a pole −γ/(y − log z) in y. The trapezoidal rule on a small circle gives all the negative powers at
once. So it tells a simple pole from a repeated or a cancelled one, corrects its position, and shows its own error.
The sum is then compared with the distribution's probabilities, from which Cauchy's inequality limits its distance.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from enum import Enum, auto
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..core import Array, Estimate, report
from ..core.arrays import EPS
from ..core.tolerances import LOG_LARGE, TRUSTED
from .continuation import Candidates, Continuation, wrapped
from .expansion import Expansion

_NODES = 32  # on a circle of a quarter of the distance to the next singularity, which leaves an error of 4⁻¹⁶ or less
_CLEARANCE = 4
_SHRINKING = 1, 1e-2, 1e-4  # the radii that are tried in turn, since a small residue stands out on a small circle
_SAME_POINT = 1e-6  # relative to Re y, up to 1; rounding splits a double zero by about the square root of EPS
_SAME_MODULUS = 1e-10  # relative to Re y; points that are farther apart may yet be separate poles
_OFF_CENTRE = 0.3  # the share of the radius by which a simple pole may miss its candidate
_CANCELLED = 1e-12  # empirical: a pole with a smaller share of the function on its circle is rounding error
_MODERATE = 1e4  # empirical: a function that exceeds its highest power of z by more may be hiding a pole
_CLEAR_OF_NOISE = 1e3  # a higher negative power is there if it is so many times the error
_ALL_AT_ONCE = 64  # up to so many poles of a rational function are all resolved, which gives the least `start`
_RIM_POINTS = 64  # at which the function's size is taken for Cauchy's inequality, besides those nearest the poles
_RIM_SAFETY = 4  # empirical: its maximum is below so many times the largest of those
_CHECKED_LEVELS = 12  # so many consecutive levels are compared, and as many far ones
_CHECKED_DEPTH = 25  # the last of them is where the first term has fallen by e⁻²⁵
_EQUAL = 1e-8  # a sum within this share of a low level's probability equals it
_SUM_ROUNDING = 1e-13  # the error of a sum, relative to the size of its terms


class Known(NamedTuple):
    """What a distribution knows without its poles: its probabilities, their relative error, and log z0 with its γ."""

    pmf: Callable[[Array], Estimate]
    accuracy: float
    tilt: float
    tail_constant: Callable[[], float | None]


class _Kind(Enum):
    SIMPLE = auto()
    CANCELLED = auto()
    REPEATED = auto()
    UNCLEAR = auto()


class _Point(NamedTuple):
    """A candidate on or above the real axis, those that were merged in it, and what was found there."""

    y: complex
    members: Array
    is_real: bool
    kind: _Kind = _Kind.UNCLEAR
    coefficient: complex = 0j

    @property
    def merged(self) -> int:
        return len(self.members)

    @property
    def is_resolved(self) -> bool:
        return self.kind in (_Kind.SIMPLE, _Kind.CANCELLED)

    @property
    def z(self) -> complex:
        z = complex(np.exp(self.y))
        return complex(z.real) if self.is_real else z

    @property
    def name(self) -> str:
        z = self.z
        return f"z = {z.real:.8g}" if self.is_real else f"z = {z.real:.6g} ± {z.imag:.6g}i"


def expand(function: Continuation, known: Known, terms: int) -> Expansion:
    """Return a checked expansion with at least so many terms, or else with the reason why it has fewer."""
    wanted = terms
    while True:
        candidates = function.candidates(wanted)
        with np.errstate(all="ignore"):
            expansion, edge = _resolved(function, known, candidates, terms)
        if len(expansion.z) >= terms or expansion.exact or expansion.shortfall:
            break
        wanted = 2 * max(wanted, len(candidates.logs))
    if not len(expansion.z):
        return Expansion.none(expansion.shortfall or "Every pole is cancelled, or has a coefficient that underflows.")
    with np.errstate(all="ignore"):
        if not _agrees(expansion, function, known, edge, candidates.logs):
            return Expansion.none("The terms of the poles could not be confirmed by the probabilities themselves.")
        return replace(expansion, start=_least_start(expansion, known)) if expansion.exact else expansion


def _resolved(function: Continuation, known: Known, candidates: Candidates, terms: int) -> tuple[Expansion, float]:
    """Examine the candidates in turn. Return their terms, and the Re y below which no pole is left out."""
    points = _merged(candidates.logs, _SAME_POINT)
    takes_all = function.is_rational and len(points) <= _ALL_AT_ONCE
    examined: list[_Point] = []
    count = 0
    edge = candidates.reach
    shortfall = candidates.obstacle
    for point in points:
        report("Finding the coefficients of the poles", min(count / terms, 1))
        is_farther = not examined or not _is_as_far(examined[-1], point.y.real)
        if count >= terms and is_farther and not takes_all:
            edge = point.y.real
            break
        found = _examined(point, function, known, candidates)
        parts = [found] if found.is_resolved else _parted(found, function, known, candidates)
        if not parts:
            edge = point.y.real
            shortfall = _why_it_ends(found)
            examined = [earlier for earlier in examined if not _is_as_far(earlier, edge)]
            break
        examined += parts
        count += sum(1 if part.is_real else 2 for part in parts if part.kind is _Kind.SIMPLE)

    has_all = math.isinf(edge)
    if has_all and not function.is_rational:
        shortfall = "There are no further poles. What remains falls faster than any geometric term."
    rows = []
    for point in examined:
        if point.kind is _Kind.SIMPLE:
            row = np.array([point.y, point.z, point.coefficient])
            rows += [row] if point.is_real else [row, row.conj()]
    logs, z, coefficients = np.array(rows, complex).reshape(-1, 3).T
    exact = has_all and function.is_rational
    return Expansion(logs, z, coefficients, function.start, exact, _notes(examined), shortfall), edge


def _parted(point: _Point, function: Continuation, known: Known, candidates: Candidates) -> list[_Point]:
    """Return the members of a point as separate poles, or nothing if they cannot be told apart."""
    close = _merged(point.members, _SAME_MODULUS)
    if len(close) < 2:
        return []
    parts = [_examined(part, function, known, candidates) for part in close]
    return parts if all(part.kind is _Kind.SIMPLE for part in parts) else []


def _is_as_far(point: _Point, tilt: float) -> bool:
    return point.y.real > tilt * (1 - _SAME_MODULUS)


def _merged(logs: Array, closeness: float) -> list[_Point]:
    """Merge the candidates that coincide, and order those on or above the real axis by modulus and then by angle."""
    points = []
    remaining = logs
    while len(remaining):
        offsets = wrapped(remaining - remaining[0])
        tolerance = closeness * min(remaining[0].real, 1) + _NODES * EPS
        is_same = abs(offsets) <= tolerance
        y = complex(wrapped(remaining[0] + offsets[is_same].mean()))
        members = remaining[is_same]
        remaining = remaining[~is_same]
        half_turns = round(y.imag / math.pi)
        is_real = abs(y.imag - half_turns * math.pi) <= tolerance
        if is_real:
            y = complex(y.real, abs(half_turns) * math.pi)
        if y.imag >= 0:
            points.append(_Point(y, members, is_real))
    points.sort(key=lambda point: point.y.real)
    rings = np.cumsum([not _is_as_far(inner, outer.y.real) for inner, outer in pairwise(points)])
    order = np.lexsort([[point.y.imag for point in points], [0, *rings][: len(points)]])
    return [points[index] for index in order]


def _examined(point: _Point, function: Continuation, known: Known, candidates: Candidates) -> _Point:
    """Return the point with its kind and, if it is a simple pole, with its coefficient and its corrected position."""
    distances = np.sort(abs(wrapped(candidates.logs - point.y)))[point.merged :]
    room = min(distances.min(initial=1), point.y.real, candidates.reach - point.y.real, 2 / function.degree)
    is_dominant = point.y.imag == 0 and abs(point.y.real - known.tilt) < room / _CLEARANCE
    turns = (np.arange(_NODES) + 0.5) / _NODES
    circle = np.exp(2j * np.pi * turns)
    powers = np.arange(_NODES // 2)
    for share in _SHRINKING:
        radius = share * room / _CLEARANCE
        try:
            values = function.values(point.y + radius * circle)
        except np.linalg.LinAlgError:
            break
        laurent = values @ circle[:, None] ** (powers + 1) / _NODES  # of the powers −1, −2, … of (y − centre)/radius
        largest = abs(values).max()
        negligible = max(_CANCELLED, known.accuracy) * largest
        is_moderate = function.is_rational or np.log(largest / _MODERATE) < function.degree * point.y.real
        may_cancel = share == 1 and is_moderate and not is_dominant
        if may_cancel and abs(laurent[: point.merged + 1]).max() <= negligible < math.inf:
            return point._replace(kind=_Kind.CANCELLED)
        shift = laurent[1] / laurent[0]
        misfit = abs(laurent - laurent[0] * shift**powers).max()
        if abs(shift) < _OFF_CENTRE and misfit < TRUSTED / _CLEARANCE * abs(laurent[0]):
            y = point.y + radius * (shift.real if point.is_real else shift)
            return _simple(point._replace(y=y), np.log(-radius * laurent[0]) + function.offset * y)
        is_higher = abs(laurent[1 : point.merged]).max(initial=0) > _CLEAR_OF_NOISE * abs(laurent[-1])
        if share == 1 and is_higher:
            return point._replace(kind=_Kind.REPEATED)
    constant = known.tail_constant() if is_dominant and point.merged == 1 else None
    return _simple(point._replace(y=complex(known.tilt)), complex(math.log(constant))) if constant else point


def _simple(point: _Point, log_coefficient: complex) -> _Point:
    """Return the point as a simple pole, unless its coefficient is beyond the range of double precision."""
    if not abs(log_coefficient.real) < LOG_LARGE:
        return point
    coefficient = complex(np.exp(log_coefficient))
    return point._replace(kind=_Kind.SIMPLE, coefficient=complex(coefficient.real) if point.is_real else coefficient)


def _why_it_ends(point: _Point) -> str:
    if point.kind is _Kind.REPEATED:
        return (
            f"The pole at {point.name} is repeated, as far as double precision can tell, so it needs terms such as "
            "n·z⁻ⁿ. The expansion ends before it."
        )
    return (
        f"Near {point.name} there may be a pole that is repeated, or whose coefficient double precision cannot give. "
        "The expansion ends before it."
    )


def _notes(points: list[_Point]) -> tuple[str, ...]:
    """Say which zeros of the denominator have no term of their own."""
    merged = [point for point in points if point.kind is _Kind.SIMPLE and point.merged > 1]
    cancelled = [point for point in points if point.kind is _Kind.CANCELLED]
    notes = []
    if merged:
        notes.append(f"Several zeros coincide at {_listed(merged)}. The pole is simple all the same, and has one term.")
    if cancelled:
        notes.append(f"The pole at {_listed(cancelled)} is cancelled: its coefficient is 0, to within rounding error.")
    return tuple(notes)


def _listed(points: list[_Point]) -> str:
    others = len(points) - 1
    return f"{points[0].name} (and likewise at {others} more)" if others else points[0].name


def _agrees(expansion: Expansion, function: Continuation, known: Known, edge: float, candidates: Array) -> bool:
    """Compare the sum with the probabilities. What lies beyond Re y = `edge` is bounded on a circle short of that."""
    tilt = expansion.logs[0].real
    far = np.geomspace(_CHECKED_LEVELS, _CHECKED_LEVELS + _CHECKED_DEPTH / tilt, _CHECKED_LEVELS).round()
    n = expansion.start + np.unique(np.append(np.arange(_CHECKED_LEVELS), far))
    masses, errors = known.pmf(n)
    allowed = errors + TRUSTED * abs(expansion.terms(n)).sum(axis=1)
    if not expansion.exact:
        inner = candidates.real[candidates.real < edge * (1 - _SAME_POINT)].max(initial=expansion.logs[-1].real)
        rim = min((inner + edge) / 2, inner + 1 / function.degree)
        nearest = candidates[np.argsort(abs(candidates.real - rim))[:_NODES]]
        angles = np.append(np.linspace(0, np.pi, _RIM_POINTS), nearest.imag)
        largest = abs(function.values(rim + 1j * angles)).max()
        allowed += _RIM_SAFETY * np.exp(np.log(largest) - rim * (n - function.offset))
    return bool((abs(expansion.pmf(n) - masses) <= allowed).all())


def _least_start(expansion: Expansion, known: Known) -> int:
    """Return the lowest level from which an exact sum equals the probabilities."""
    n = np.arange(float(expansion.start))
    masses, errors = known.pmf(n)
    rounding = _SUM_ROUNDING * abs(expansion.terms(n)).sum(axis=1)
    is_equal = abs(expansion.pmf(n) - masses) <= _EQUAL * masses + errors + rounding
    is_shown = (rounding < TRUSTED * masses) | ((masses <= errors) & (rounding < _EQUAL))
    return int(np.flatnonzero(~(is_equal & is_shown)).max(initial=-1)) + 1
