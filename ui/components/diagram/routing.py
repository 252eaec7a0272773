"""Where the arrows of a state diagram run, and where their labels go. Points are complex, with y downwards."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.core import Array

RADII = 30.0, 23.0  # pixels: half the width and half the height of a state
LABEL_HEIGHT = 13.0
CHARACTER_WIDTH = 6.3  # of a label, on average

_PAIR_BEND = 13.0  # how far the middle of an arrow stands off the straight line, to make room for the one back
_BEND_A_PIXEL = 0.2  # a jump over other states stands off by this share of its length
_MORE_BENDS = 0.0, 9.0, 18.0, 28.0, 40.0, 54.0  # these are tried too
_CLEARANCE = 1.22  # an arrow keeps so many radii from the centre of a state that it passes
_GAP = 1.07  # it begins and ends so many radii from the centres of its own
_ALONG = np.linspace(0, 1, 97)
_LABEL_PLACES = np.array([0.5, 0.42, 0.58, 0.33, 0.67, 0.24, 0.76, 0.15, 0.85])  # along an arrow, the best first
_LABEL_MARGIN = 2.0
_LOOP_HEIGHT = 30.0
# What a label pays for covering another label or a state, an arrow, and for each step down the list of places.
_OVERLAP_COST = 1000.0
_CROSSING_COST = 30.0
_PASSES = 2  # the labels are placed again once all have a place


class Arrow(NamedTuple):
    """A cubic Bézier curve, by its four points. One that jumps over other states has its label on it, not beside it."""

    points: Array
    is_jump: bool = False

    def at(self, t: Array) -> Array:
        """Return the points at these parameters."""
        first, second, third, last = self.points
        return np.asarray((1 - t) ** 3 * first + 3 * t * (1 - t) * ((1 - t) * second + t * third) + t**3 * last)

    def direction(self, t: Array) -> Array:
        """Return the unit tangents at these parameters."""
        first, second, third = np.diff(self.points)
        tangent = (1 - t) ** 2 * first + 2 * t * (1 - t) * second + t**2 * third
        return np.asarray(tangent / abs(tangent))


def route(start: complex, end: complex, centres: Array, *, has_way_back: bool, has_loops: bool) -> Arrow:
    """Return the flattest arrow between two states that clears all the other `centres`. It bends to its left."""
    if start == end:
        return _loop(start)
    others = centres[(centres != start) & (centres != end)]
    least = _PAIR_BEND if has_way_back else 0.0
    is_jump = _intrusion(_arc(start, end, 0), others) > 0
    if is_jump:
        least = _BEND_A_PIXEL * abs(end - start)
        if len(np.unique(centres.imag)) > 1:  # there is only the gap between two rows
            least = min(least, 2 * RADII[1])
        elif has_loops and end.real > start.real:
            least += _LOOP_HEIGHT
    arcs = (_arc(start, end, least + more) for more in (_MORE_BENDS if is_jump else [0]))
    best = min(arcs, key=lambda arc: _intrusion(arc, others))
    return _trimmed(best)._replace(is_jump=is_jump)


def _arc(start: complex, end: complex, bend: float) -> Arrow:
    """Return the curve whose middle stands off by `bend`. A long one rises steeply, and is flat in between."""
    chord = end - start
    along = chord / abs(chord)
    lift = -1j * along * bend * 4 / 3
    run = along * min(abs(chord) / 3, 2 * RADII[0] + bend / 4)
    return Arrow(np.array([start, start + run + lift, end - run + lift, end]))


def _loop(centre: complex) -> Arrow:
    foot = complex(7, -RADII[1] * _GAP)
    top = complex(20, -RADII[1] - _LOOP_HEIGHT)
    return Arrow(centre + np.array([-foot.conjugate(), -top.conjugate(), top, foot]))


def _radii_away(offsets: Array) -> Array:
    return np.asarray(np.hypot(offsets.real / RADII[0], offsets.imag / RADII[1]))


def _intrusion(arrow: Arrow, centres: Array) -> float:
    """Return how deeply an arrow enters the room round these states, in all."""
    nearest = _radii_away(arrow.at(_ALONG)[:, None] - centres).min(axis=0)
    return float(np.maximum(_CLEARANCE - nearest, 0).sum())


def _trimmed(arrow: Arrow) -> Arrow:
    """Return the part of a curve that lies outside the states at its ends."""
    first = _leaves_at(arrow)
    last = 1 - _leaves_at(Arrow(arrow.points[::-1]))
    thirds = arrow.at(np.linspace(first, last, 4))
    through_thirds = np.array([[6, 0, 0, 0], [-5, 18, -9, 2], [2, -9, 18, -5], [0, 0, 0, 6]]) / 6
    return Arrow(through_thirds @ thirds)


def _leaves_at(arrow: Arrow) -> float:
    t = _ALONG[: len(_ALONG) // 2]
    return float(np.interp(_GAP, _radii_away(arrow.at(t) - arrow.points[0]), t))


def place_labels(arrows: Sequence[Arrow], widths: Array, centres: Array) -> Array:
    """Return the centre of each arrow's label: beside its middle, unless it covers less elsewhere along it."""
    halves = (widths + 1j * LABEL_HEIGHT) / 2 + _LABEL_MARGIN * (1 + 1j)
    curves = np.array([arrow.at(_ALONG[::2]) for arrow in arrows])
    choices = [_choices(arrow, half) for arrow, half in zip(arrows, halves, strict=True)]
    fixed_costs = []
    for index, (places, half) in enumerate(zip(choices, halves, strict=True)):
        on_states = _overlaps(places[:, None] - centres, half + 0.9 * complex(*RADII)).sum(axis=1)
        crossings = _overlaps(places[:, None, None] - np.delete(curves, index, axis=0), half).any(axis=2).sum(axis=1)
        fixed_costs.append(_OVERLAP_COST * on_states + _CROSSING_COST * crossings + np.arange(len(places)))
    labels = np.full(len(arrows), np.inf, complex)
    for index in list(range(len(arrows))) * _PASSES:
        labels[index] = np.inf
        on_labels = _overlaps(choices[index][:, None] - labels, halves[index] + halves).sum(axis=1)
        labels[index] = choices[index][np.argmin(fixed_costs[index] + _OVERLAP_COST * on_labels)]
    return labels


def _choices(arrow: Arrow, half: complex) -> Array:
    """Return the places for a label of this half size: on the outer side of the arrow, and then on the inner."""
    on_arrow = arrow.at(_LABEL_PLACES)
    if arrow.is_jump:
        return on_arrow
    left = -1j * arrow.direction(_LABEL_PLACES)
    offsets = left * (abs(left.real) * half.real + abs(left.imag) * half.imag)
    return np.concatenate([on_arrow + offsets, on_arrow - offsets])


def _overlaps(offsets: Array, reach: Array | complex) -> Array:
    return np.asarray((abs(offsets.real) < reach.real) & (abs(offsets.imag) < reach.imag))
