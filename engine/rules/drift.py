"""Which way the unbounded variables are driven far out, where no truncation reaches.

A chain can be unstable and yet take so long to escape that a truncation seems to have converged, as in a retry storm.
So each unbounded variable is held in turn at ever higher values, which include those at which a comparison changes.
The other variables then have a stationary distribution, which gives its drift there. Pairs of variables are held along
rays, to find any direction in which they escape together. That is evidence from many states, and not a proof.

References
----------
G. Fayolle, V. A. Malyshev and M. V. Menshikov, "Topics in the Constructive Theory of Countable Markov Chains", 1995.
"""

from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from ..core import Array
from .eventual import crossings
from .held import BALANCED, Drift, held_drifts, others_of
from .program import FARTHEST, Program
from .states import Window

_HEIGHTS = np.unique(np.round(2 ** np.concatenate([np.arange(4, 20, 0.5), np.arange(20, 37, 4)]))).astype(int)
_MOST_STATES = 60_000  # over all the points that are examined at once
_WIDENING = 8  # the window of the other variables has so many times more states at each attempt
_RECOVERING = 1e-3  # if the loss still gains so much on the gain between the two highest points, it may overtake it
_RADIUS = 2.0**36  # the sum of the variables that are held together
_RATIOS = 2 ** np.arange(-12.25, 13)  # between the two variables, along the rays; none is a ratio of small numbers
_FINER_RAYS = 32  # between two rays that enclose a direction of escape
_REFINEMENTS = 3  # after so many, the drift is linear between the rays to ten digits, or has a jump there
_BAND = 8  # rules that compare two variables may differ within this distance of the diagonal
_MOST_ORDERED = 6  # of many variables that are held together, so many are tried both low and high


class Escape(NamedTuple):
    """What some variables gain and lose together in a unit of time, as they grow without bound."""

    up: float
    down: float


class Climb(NamedTuple):
    """The greatest height that a truncation must pass, since a variable is not driven down there, and any escape."""

    height: int
    escape: Escape | None


class FarOut:
    """The drifts of a chain, whose other variables start from the `seeds` and stay in or near the window."""

    def __init__(self, program: Program, window: Window, seeds: Array) -> None:
        self._program = program
        self._window = window
        self._seeds = seeds

    def alone(self, row: int) -> Climb:
        """Examine one variable."""
        others = others_of(self._program, [row], self._seeds)
        most = max(_MOST_STATES // others.shape[1], 2)
        changes = crossings(self._program, row, others, self._program.nodes_of_moves)
        changes = changes[changes < FARTHEST / 8]
        near_changes = np.unique(changes[:, None] + np.arange(-2, 1))[-most:]
        beyond = changes.max(initial=0) * np.array([2, 4])
        ladder = _HEIGHTS[:: -int(np.ceil(len(_HEIGHTS) / most))]
        heights = np.unique(np.concatenate([ladder, _HEIGHTS[-2:], near_changes, beyond]))
        heights = heights[heights >= min(self._window.highs[row] - self._window.lows[row], _HEIGHTS[0])]

        drifts = self._known_drifts([row], heights[None])
        rising = [heights[drift.point] for drift in drifts if drift.is_outward and drift.up]
        at_rest = [heights[drift.point] for drift in drifts if not drift.up and not drift.down]
        height = int(max(rising + at_rest[:1] + self._faulty(row, others, near_changes)[:1], default=0))
        is_barred = any(not drift.up for drift in drifts if heights[drift.point] in near_changes)
        if is_barred or [drift.point for drift in drifts[-2:]] != [len(heights) - 2, len(heights) - 1]:
            return Climb(height, None)
        lower, top = drifts[-2:]
        is_recovering = top.down * lower.up > (1 + _RECOVERING) * lower.down * top.up
        escapes = top.is_outward and top.up and not is_recovering
        return Climb(height, Escape(top.up, top.down) if escapes else None)

    def _faulty(self, row: int, others: Array, heights: Array) -> list[int]:
        """Return the heights at which a move has a fault. Truncation finds out whether such a state is reached."""
        heights = heights[heights > 0]
        states = np.tile(others, len(heights))
        states[row] += np.repeat(heights, others.shape[1])
        is_faulty = np.any([made.is_faulty for made in self._program.made(states, strict=False)], axis=0)
        return list(heights[is_faulty.reshape(-1, others.shape[1]).any(axis=1)])

    def together(self, rows: list[int]) -> Escape | None:
        """Examine several variables that are all large."""
        if len(rows) == 2:
            return self._between_rays(rows, _RATIOS / (1 + _RATIOS), _REFINEMENTS)
        ordered = min(len(rows), _MOST_ORDERED)
        points = np.full((len(rows), 2**ordered), int(_RADIUS))
        points[:ordered] *= np.array(list(product((1, 2), repeat=ordered))).T
        drifts = self._known_drifts(rows, points)
        if len(drifts) < points.shape[1] or not all(_is_steady_rise(drift) for drift in drifts):
            return None
        escape = Escape(*np.mean([(drift.up, drift.down) for drift in drifts], axis=0))
        all_rise = np.mean([drift.each for drift in drifts], axis=0).min() >= -BALANCED * escape.up
        return escape if all_rise else None

    def _between_rays(self, rows: list[int], shares: Array, refinements: int) -> Escape | None:
        """Look for a direction that attracts the pair, and in which its sum does not fall.

        Each ray is given by the share of the sum that the first variable has.
        """
        first = np.round(shares * _RADIUS)
        drifts = self._known_drifts(rows, np.array([first, _RADIUS - first], int))
        for below, above in pairwise(drifts):
            if above.point != below.point + 1 or not (_is_steady_rise(below) or _is_steady_rise(above)):
                continue
            low, high = shares[[below.point, above.point]]
            upwards = below.each[0] - low * (below.up - below.down)
            downwards = high * (above.up - above.down) - above.each[0]
            if upwards < 0 or downwards < 0:
                continue
            if refinements:
                escape = self._between_rays(rows, np.linspace(low, high, _FINER_RAYS), refinements - 1)
            else:
                time_below = downwards / (upwards + downwards) if upwards + downwards else 0.5
                escape = self._sliding(rows, below, above, time_below, is_diagonal=low <= 0.5 <= high)
            if escape:
                return escape
        return None

    def _sliding(
        self, rows: list[int], below: Drift, above: Drift, time_below: float, *, is_diagonal: bool
    ) -> Escape | None:
        """Return the escape of a pair that moves to and fro between two close rays, if its sum does not fall."""
        up = time_below * below.up + (1 - time_below) * above.up
        down = time_below * below.down + (1 - time_below) * above.down
        if up - down < -BALANCED * up:
            return None
        if is_diagonal:
            offsets = np.arange(-_BAND, _BAND + 1)
            band = self._known_drifts(rows, np.array([offsets, 0 * offsets]) + int(_RADIUS / 2))
            least = min(below.up - below.down, above.up - above.down, 0) - BALANCED * up
            if len(band) < len(offsets) or any(drift.up - drift.down < least for drift in band):
                return None
        return Escape(up, down)

    def _known_drifts(self, rows: list[int], points: Array) -> list[Drift]:
        """Return the drifts that the window does not distort. It is widened for those that may be outward."""
        program = self._program
        free = [row for row in program.unbounded if row not in rows]
        window = self._window
        states = others_of(program, rows, self._seeds).shape[1]
        known = []
        open_points = np.arange(points.shape[1])
        while len(open_points):
            found = held_drifts(program, rows, points[:, open_points], window, self._seeds)
            drifts = [drift._replace(point=int(open_points[drift.point])) for drift in found]
            known += [drift for drift in drifts if drift.is_known]
            doubtful = [drift.point for drift in drifts if drift.may_be_outward and not drift.is_known]
            states *= _WIDENING
            affordable = _MOST_STATES // (states * _WIDENING)
            open_points = np.array(doubtful[-max(affordable, 2) :] if affordable else [], int)
            highs = window.highs.copy()
            widths = (highs - window.lows + 1)[free] * _WIDENING ** (1 / max(len(free), 1))
            highs[free] = window.lows[free] + np.round(widths).astype(int) - 1
            window = window._replace(highs=highs)
        return sorted(known, key=lambda drift: drift.point)


def _is_steady_rise(drift: Drift) -> bool:
    return drift.is_outward and drift.up > 0 and not drift.has_long_jumps
