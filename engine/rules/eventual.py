"""What the expressions become far out, if one variable, the level, has no upper end.

For each value of the other variables, which is a phase, an expression may be linear in the level from some level on.
Sums keep that form, and so do products with a constant. A comparison, a minimum or a maximum of two such expressions is
decided beyond the level at which they cross. So the level from which the rules repeat follows from the text itself, and
not from trying some levels. Whatever else depends on the level is marked as unknown, by NaN.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..core import Array
from .program import COMPARISONS, FARTHEST, OPERATIONS, Move, Program


class Linear(NamedTuple):
    """The expression `constant` + `slope`·level, which holds from the level `start` on. Each has one entry a phase."""

    constant: Array
    slope: Array
    start: Array

    @property
    def is_zero(self) -> Array:
        return (self.constant == 0) & (self.slope == 0)

    @property
    def is_constant(self) -> Array:
        return (self.slope == 0) & np.isfinite(self.constant)


class Repetition(NamedTuple):
    """For each phase, whether its moves are the same from some level on, that level, and their longest jump."""

    repeats: Array
    start: Array
    jump: Array


@np.errstate(all="ignore")
def far_out(program: Program, level: int, phases: Array) -> list[Linear]:
    """Return the form of each node, in each of these states. Their row `level` does not matter."""
    zeros = np.zeros(phases.shape[1])
    lowest = zeros + program.lows[level]
    forms: list[Linear] = []
    for node in program.nodes:
        if node.name == "number":
            forms.append(Linear(zeros + node.number, zeros, lowest))
        elif node.name != "variable":
            forms.append(_applied(node.name, [forms[index] for index in node.inputs]))
        elif node.number == level:
            forms.append(Linear(zeros, zeros + 1, lowest))
        else:
            forms.append(Linear(zeros + phases[int(node.number)], zeros, lowest))
    return forms


def crossings(program: Program, level: int, phases: Array, nodes: Iterable[int]) -> Array:
    """Return the heights above the lowest level at which these nodes, or their parts, change their form."""
    forms = far_out(program, level, phases)
    used = set(nodes)
    for index in reversed(range(len(forms))):
        if index in used:
            used.update(program.nodes[index].inputs)
    starts = np.unique([forms[index].start for index in used])
    return (starts[starts < FARTHEST] - program.lows[level]).astype(int)


def _applied(name: str, inputs: list[Linear]) -> Linear:
    if name in ("and", "or", "not"):
        inputs = [_sign(form) for form in inputs]
    if name in (*COMPARISONS, "min", "max"):
        return _decided(name, *inputs)
    start = np.max([form.start for form in inputs], axis=0)
    constant = OPERATIONS[name](*(form.constant for form in inputs))
    slopes = [form.slope for form in inputs]
    if name in ("+", "-", "negative"):
        slope = OPERATIONS[name](*slopes)
    elif name == "*":
        left, right = inputs
        slope = np.where(
            left.slope * right.slope == 0, left.constant * right.slope + left.slope * right.constant, np.nan
        )
        vanishes = left.is_zero | right.is_zero
        return _known(np.where(vanishes, 0, constant), np.where(vanishes, 0, slope), start)
    elif name == "/":
        left, right = inputs
        slope = np.where(right.slope == 0, left.slope / right.constant, np.nan)
    elif name in ("and", "or", "not"):
        slope = 0 * constant  # the second side may be unknown if the first decides
    else:
        slope = np.where(np.any(slopes, axis=0), np.nan, 0)
    return _known(constant, slope, start)


def _known(constant: Array, slope: Array, start: Array) -> Linear:
    is_known = np.isfinite(constant) & np.isfinite(slope)
    return Linear(np.where(is_known, constant, np.nan), np.where(is_known, slope, np.nan), start)


def _sign(form: Linear) -> Linear:
    """Return the sign that an expression keeps in the end."""
    crossing = np.where(form.slope == 0, -np.inf, np.floor(-form.constant / form.slope) + 1)
    sign = np.sign(np.where(form.slope == 0, form.constant, form.slope))
    is_on_crossing = np.isclose(crossing * form.slope, -form.constant)  # rounding may have put the quotient just below
    return _known(sign, 0 * sign, np.fmax(form.start, crossing + is_on_crossing))


def _decided(name: str, left: Linear, right: Linear) -> Linear:
    sign, flat, start = _sign(_applied("-", [left, right]))
    if name in COMPARISONS:
        return _known(COMPARISONS[name](sign, flat), flat, start)
    takes_left = (sign < 0) == (name == "min")
    return _known(
        np.where(takes_left, left.constant, right.constant), np.where(takes_left, left.slope, right.slope) + flat, start
    )


@np.errstate(all="ignore")
def repetition(program: Program, forms: list[Linear]) -> Repetition:
    """Find the phases whose moves repeat."""
    by_move = [_of_move(program, move, forms) for move in program.moves]
    repeats, starts, jumps = zip(*by_move, strict=True)
    return Repetition(np.all(repeats, axis=0), np.max(starts, axis=0), np.max(jumps, axis=0))


def _of_move(program: Program, move: Move, forms: list[Linear]) -> Repetition:
    (level,) = program.unbounded
    condition = _sign(forms[move.condition])
    rate = forms[move.rate]
    is_never_made = condition.is_zero | rate.is_zero
    is_alike = condition.is_constant & rate.is_constant
    start = np.maximum(condition.start, rate.start)
    jump = np.zeros(len(start))
    for row, index in move.changes.items():
        target = forms[index]
        start = np.maximum(start, target.start)
        if row == level:
            is_alike &= target.slope == 1
            jump = target.constant
        else:
            is_alike &= target.is_constant
            is_outside = (target.constant < program.lows[row]) | (target.constant > program.highs[row])
            is_never_made |= target.is_constant & is_outside
    jump = np.where(is_alike & ~is_never_made, jump, 0)
    start = np.maximum(start, program.lows[level] - jump)  # below that, a move down would leave the range
    return Repetition(is_never_made | is_alike, start, abs(jump))
