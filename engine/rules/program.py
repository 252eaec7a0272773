"""The rules of a chain once they are parsed, and their values in any states.

States are the columns of an array of whole numbers that has a row for each variable. Every expression is evaluated in
all of them at once.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..core import Array, ModelError, limits
from ..core.validate import suggest
from ..roots.formulas import FUNCTIONS, Slider, TextError

WHOLE_ROUNDING = 1e-9  # a new value this close to a whole number is one but for rounding
_STATES_AT_ONCE = 1 << 15  # empirical: the values of so many stay in the processor's cache
FARTHEST = 2**52  # no variable goes beyond this, since doubles then cease to hold every whole number


def _compared(test: Callable[[Array, Array], Array]) -> Callable[[Array, Array], Array]:
    """Turn a comparison into 1 or 0. It is undefined where either side is."""
    return lambda left, right: np.where(np.isnan(left) | np.isnan(right), np.nan, test(left, right))


def truth(x: Array) -> Array:
    """Return 1 where x is not 0, and 0 where it is. What is undefined stays so."""
    return abs(np.sign(x))


COMPARISONS = {
    "<": _compared(np.less),
    "<=": _compared(np.less_equal),
    ">": _compared(np.greater),
    ">=": _compared(np.greater_equal),
    "==": _compared(np.equal),
    "!=": _compared(np.not_equal),
}
OPERATIONS: dict[str, Callable[..., Array]] = {
    **{name: getattr(np, name) for name in FUNCTIONS},
    **COMPARISONS,
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "negative": np.negative,
    "min": np.minimum,
    "max": np.maximum,
    "floor": np.floor,
    "not": lambda x: 1 - truth(x),
    "and": lambda left, right: np.where(left == 0, 0.0, truth(left) * truth(right)),
    "or": lambda left, right: np.where(left == 0, truth(right), truth(left)),
}


class Node(NamedTuple):
    """One operation. A "number" has its value in `number`, and a "variable" its row.

    `parameters` are the names of those on which it depends.
    """

    name: str
    inputs: tuple[int, ...]
    at: int
    number: float = 0.0
    parameters: frozenset[str] = frozenset()


class Variable(NamedTuple):
    """A variable of the state, whose `high` may be infinite."""

    name: str
    low: int
    high: float


class Move(NamedTuple):
    """A move, whose name may be empty. `changes` maps the row of each variable that it sets to its value's node."""

    name: str
    changes: dict[int, int]
    rate: int
    condition: int
    at: int


class Setting(NamedTuple):
    """A parameter: its value, any slider, its part of the text, where any range begins, and whether it is a count."""

    value: float
    slider: Slider | None
    span: slice
    range_start: int
    whole: bool = False


class Made(NamedTuple):
    """One move in some states: its rate, which is 0 where it is not made, where it leads, and where it is faulty."""

    rates: Array
    targets: Array
    is_faulty: Array


@dataclass(frozen=True, eq=False)
class Program:
    """The parsed text. `measures` maps each name to its node. `unused` has the names that are defined in vain."""

    text: str
    nodes: list[Node]
    variables: list[Variable]
    moves: list[Move]
    measures: dict[str, int]
    parameters: dict[str, Setting]
    unused: tuple[str, ...] = field(default=(), kw_only=True)

    @cached_property
    def lows(self) -> Array:
        """The lower ends of the ranges, which are the first state."""
        return np.array([variable.low for variable in self.variables])

    @cached_property
    def highs(self) -> Array:
        """The upper ends of the ranges, with `FARTHEST` for those that have none."""
        return np.array([int(min(variable.high, FARTHEST)) for variable in self.variables])

    @cached_property
    def unbounded(self) -> list[int]:
        """The rows of the variables that have no upper end."""
        return [row for row, variable in enumerate(self.variables) if math.isinf(variable.high)]

    @cached_property
    def nodes_of_moves(self) -> set[int]:
        """The nodes of the rates, the conditions and the new values."""
        return {node for move in self.moves for node in (move.rate, move.condition, *move.changes.values())}

    @cached_property
    def most_states(self) -> int:
        """The limit on the states, which is lower for a text with many moves or operations."""
        operations = sum(bool(node.inputs) for node in self.nodes) + 1
        return min(limits.RULE_STATES, limits.RULE_TRANSITIONS // len(self.moves), limits.RULE_OPERATIONS // operations)

    def describe(self, state: Sequence[int] | Array) -> str:
        """Return a state in words, such as "n = 3, up = 0"."""
        return ", ".join(f"{variable.name} = {value}" for variable, value in zip(self.variables, state, strict=True))

    def row_of(self, variable: str) -> int:
        """Return the row of the variable that has this name, or refuse the name."""
        names = [one.name for one in self.variables]
        if variable not in names:
            raise ModelError("variable", f"there is none called {str(variable)[:40]!r}. {suggest(variable, names)}")
        return names.index(variable)

    def stuck_error(self, state: Sequence[int] | Array) -> ModelError:
        """Return the error for a state that no move leaves."""
        where = self.describe(state)
        return ModelError("text", f"the chain gets stuck where {where}: no move leads on from that state")

    def error(self, at: int, cause: str) -> TextError:
        """Return the error for this place in the text."""
        return TextError.at(self.text, at, cause)

    @np.errstate(all="ignore")
    def values(self, states: Array) -> list[Array]:
        """Return the value of each node in these states. That of a number is a scalar."""
        values: list[Array] = []
        for node in self.nodes:
            if node.name == "number":
                values.append(np.array(node.number))
            elif node.name == "variable":
                values.append(states[int(node.number)].astype(float))
            else:
                values.append(OPERATIONS[node.name](*(values[index] for index in node.inputs)))
        return values

    def made(self, states: Array, *, strict: bool) -> Iterator[Made]:
        """Yield what each move does in these states. One with a fault is refused if `strict`, and is else not made."""
        values = self.values(states)
        for move in self.moves:
            yield self._made(move, states, values, strict)

    def quantities(self, states: Array) -> dict[str, Array]:
        """Return each variable, each measure and the rate of each named move in these states."""
        pieces: dict[str, list[Array]] = {}
        for piece in in_pieces(states):
            for name, values in self._quantities(piece).items():
                pieces.setdefault(name, []).append(np.broadcast_to(values, piece.shape[1]))
        return {name: np.concatenate(parts) for name, parts in pieces.items()}

    def _quantities(self, states: Array) -> dict[str, Array]:
        values = self.values(states)
        quantities = {variable.name: states[row].astype(float) for row, variable in enumerate(self.variables)}
        quantities |= {name: values[index] for name, index in self.measures.items()}
        for move in self.moves:
            if move.name:
                rates = self._made(move, states, values, strict=False).rates
                quantities[move.name] = quantities.get(move.name, 0) + rates
        return quantities

    def require_defined(self, states: Array, quantities: dict[str, Array]) -> None:
        """Refuse a measure that has no finite value in one of these states."""
        for name, index in self.measures.items():
            is_undefined = ~np.isfinite(quantities.get(name, np.zeros(0)))
            if is_undefined.any():
                state = self.describe(states[:, is_undefined.argmax()])
                raise self.error(self.nodes[index].at, f"the measure {name} is undefined or infinite where {state}")

    @np.errstate(invalid="ignore")
    def _made(self, move: Move, states: Array, values: list[Array], strict: bool) -> Made:
        rate = values[move.rate]
        condition = values[move.condition]
        is_tried = (condition != 0) & (rate != 0) & np.ones(states.shape[1], bool)
        is_valid = (rate > 0) & (rate <= limits.MAGNITUDE) & ~np.isnan(condition)
        targets = states.copy()
        for row, index in move.changes.items():
            value = values[index]
            whole = np.rint(value)
            is_tried &= ~((value < self.lows[row] - WHOLE_ROUNDING) | (value > self.highs[row] + WHOLE_ROUNDING))
            is_valid = is_valid & (abs(value - whole) <= WHOLE_ROUNDING)
            targets[row] = np.where(is_tried & is_valid, whole, states[row])
        is_faulty = is_tried & ~is_valid
        if strict and is_faulty.any():
            raise self._fault(move, states[:, [is_faulty.argmax()]])
        return Made(np.where(is_tried & is_valid, rate, 0.0), targets, is_faulty)

    def _fault(self, move: Move, state: Array) -> TextError:
        """Return the error that says what is wrong with a move in this one state."""
        values = [value.item() for value in self.values(state)]
        where = f"where {self.describe(state[:, 0])}"
        rate = values[move.rate]
        if math.isnan(values[move.condition]):
            return self.error(move.at, f"the condition of this move is undefined {where}")
        if rate < 0:
            return self.error(move.at, f"the rate of this move is negative, {rate:.6g}, {where}")
        if not rate <= limits.MAGNITUDE:
            kind = "undefined" if math.isnan(rate) else f"infinite, or above {limits.MAGNITUDE:g},"
            return self.error(move.at, f"the rate of this move is {kind} {where}")
        for row, index in move.changes.items():
            if not abs(values[index] - np.rint(values[index])) <= WHOLE_ROUNDING:
                new = f"{self.variables[row].name} would become {values[index]:.6g}"
                return self.error(move.at, f"{new}, which is not a whole number, {where}; floor(…) rounds down")
        raise AssertionError("the move has no fault")


def in_pieces(states: Array) -> Iterator[Array]:
    """Yield the states in pieces of a workable size."""
    for start in range(0, states.shape[1], _STATES_AT_ONCE):
        yield states[:, start : start + _STATES_AT_ONCE]
