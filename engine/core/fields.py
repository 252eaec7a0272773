"""The declaration of a model's fields.

Each field is declared once, as ``name: Annotated[type, Field(...)]`` in the class. The check of its value, its
place in the model file, its input in the sidebar and its behaviour in a sweep all follow from that declaration.
A `Field` says what the value means, and its `Domain` says which values are allowed.
"""

from collections.abc import Mapping
from dataclasses import KW_ONLY, dataclass
from enum import Enum
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Literal, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from . import limits, validate
from .arrays import Array, with_zero_row_sums
from .errors import ModelError

Given = TypeVar("Given")
Kept = TypeVar("Kept")
Data = dict[str, Any]  # an object of a model file


class Converted(Generic[Given, Kept]):
    """Tells type checkers that a field is given as one type and read back as another."""

    if TYPE_CHECKING:

        def __get__(self, instance: object, owner: object) -> Kept: ...
        def __set__(self, instance: object, value: Given) -> None: ...


ArrayField = Converted[ArrayLike, Array]


class Dimension(Enum):
    """How a number changes with the unit of time."""

    NUMBER = "pure number"
    PROBABILITY = "probability"
    TIME = "time"
    RATE = "rate"


TIME = Dimension.TIME
RATE = Dimension.RATE
PROBABILITY = Dimension.PROBABILITY


class Domain:
    """The values that a field may take. This base class lets any value through, for its model to check.

    Attributes
    ----------
    form : str
        The kind of input that the sidebar shows for it.
    numeric : bool
        Whether a sweep can vary it, or its entries.
    whole : bool
        Whether those are whole numbers.
    """

    form: ClassVar[str] = ""
    numeric: ClassVar[bool] = False
    whole: ClassVar[bool] = False

    def check(self, key: str, value: Any, notes: list[str]) -> Any:
        """Return the value as the model keeps it, or raise ModelError. A correction is reported in `notes`."""
        return value

    def read(self, key: str, data: Any, depth: int) -> Any:
        """Turn the field's part of a model file, nested `depth` deep, into an argument of the constructor."""
        return data

    def write(self, value: Any) -> Any:
        """Turn the field's value into plain JSON types."""
        return plain(value)

    def rebalance(self, data: Data, key: str, indices: list[Any], value: float) -> None:
        """Adjust the other entries of `data` so that they stay valid when the entry at `indices` becomes `value`."""


@dataclass(frozen=True)
class Field:
    """What a field means.

    Attributes
    ----------
    label, help : str
        Its name and its explanation in the dashboard.
    entry_label : str
        The name of one entry of an array, with a {} for each index, such as "Rate from phase {} to {}".
    domain : Domain
        The values that it may take.
    dimension : Dimension
        Whether it is a time, a rate or a pure number.
    example : object
        A valid value, as in a model file, with which a new form is filled.
    step : float
        The step of its input's plus and minus buttons.
    sets_load : bool
        Whether it measures the traffic or the servers. While it varies, each server keeps its speed.
    is_speed : bool
        Whether it determines how fast the servers are. No two such parameters can vary together.
    question : str
        If not empty, the field can be sized, and this names the answer, such as "Fewest servers".
    lowers : {"nothing", "loss", "everything", "unknown"}
        Which measures fall as the field grows. Sizing takes the others to rise, or scans the range if it is unknown.
    is_feature : bool
        False if an optional field only names a model or rescales its other fields, so that no method need know it.
    usual_range : tuple of float, optional
        The range that a sweep suggests, if it does not depend on the present value.
    name : str
        The attribute that holds it. It is filled in when the class is registered.
    """

    label: str
    domain: Domain
    dimension: Dimension = Dimension.NUMBER
    _: KW_ONLY
    example: Any = None
    help: str = ""
    entry_label: str = ""
    step: float = 0.1
    sets_load: bool = False
    is_speed: bool = False
    question: str = ""
    lowers: Literal["nothing", "loss", "everything", "unknown"] = "nothing"
    is_feature: bool = True
    usual_range: tuple[float, float] | None = None
    name: str = ""

    @property
    def key(self) -> str:
        """Its key in a model file: the name, without the underscore that avoids a keyword of Python."""
        return self.name.removesuffix("_")


class Name(Domain):
    """A model's name, which is any short text."""

    def check(self, key: str, value: Any, notes: list[str]) -> str:
        return validate.name(value)


class Flag(Domain):
    """True or false."""

    def check(self, key: str, value: Any, notes: list[str]) -> bool:
        if not isinstance(value, bool | np.bool_):
            raise ModelError(key, f"must be true or false, not {validate.describe(value)}")
        return bool(value)


@dataclass(frozen=True)
class OneOf(Domain):
    """One of a few words."""

    words: tuple[str, ...]

    def check(self, key: str, value: Any, notes: list[str]) -> str:
        if not isinstance(value, str) or value not in self.words:
            raise ModelError(key, f"must be one of {', '.join(self.words)}, not {validate.describe(value)}")
        return value


@dataclass(frozen=True)
class Real(Domain):
    """A finite number between two bounds."""

    low: float = -limits.MAGNITUDE
    high: float = limits.MAGNITUDE
    form = "real"
    numeric = True

    def check(self, key: str, value: Any, notes: list[str]) -> float:
        return validate.number(key, value, self.low, self.high)


@dataclass(frozen=True)
class Positive(Real):
    """A positive number between two bounds."""

    low: float = 1 / limits.MAGNITUDE

    def check(self, key: str, value: Any, notes: list[str]) -> float:
        return validate.positive(key, value, self.low, self.high)


class Whole(Real):
    """A whole number between two bounds."""

    form = "whole"
    whole = True

    def check(self, key: str, value: Any, notes: list[str]) -> int:
        return validate.whole(key, value, int(self.low), int(self.high))


@dataclass(frozen=True)
class Vector(Domain):
    """A list of at most `longest` numbers, none of them negative unless `signed`."""

    longest: int
    signed: bool = False
    may_be_empty: bool = False
    form = "list"
    numeric = True

    def check(self, key: str, value: Any, notes: list[str]) -> Array:
        return validate.vector(key, value, self.longest, may_be_empty=self.may_be_empty, signed=self.signed)


class Probabilities(Vector):
    """A probability vector. When one entry varies, the others are rescaled to keep the sum at 1."""

    def check(self, key: str, value: Any, notes: list[str]) -> Array:
        return validate.probabilities(key, value, self.longest, notes)

    def rebalance(self, data: Data, key: str, indices: list[Any], value: float) -> None:
        _rescale_others(data[key], indices[0], value)


@dataclass(frozen=True)
class RateMatrix(Domain):
    """A square matrix of transition rates, with at most `largest` rows.

    When an entry varies, the diagonal keeps the row sum. That is the matrix's own diagonal, which may then be
    negative, unless `diagonal_in` is the key of another matrix that holds it.
    """

    largest: int
    diagonal_in: str = ""
    form = "matrix"
    numeric = True

    def check(self, key: str, value: Any, notes: list[str]) -> Array:
        return validate.square_matrix(key, value, self.largest, signed_diagonal=not self.diagonal_in)

    def rebalance(self, data: Data, key: str, indices: list[Any], value: float) -> None:
        row, column = indices
        increase = value - data[key][row][column]
        data[self.diagonal_in or key][row][row] -= increase


class Generator(RateMatrix):
    """The generator of a continuous-time Markov chain: a matrix of rates whose rows sum to zero."""

    form = "generator"

    def check(self, key: str, value: Any, notes: list[str]) -> Array:
        given = super().check(key, value, notes)
        balanced = validate.balanced(key, given, others=[], target=0, subject=key, notes=notes)
        return with_zero_row_sums(balanced)


class StochasticMatrix(RateMatrix):
    """A transition matrix. When one entry varies, the rest of its row is rescaled."""

    def check(self, key: str, value: Any, notes: list[str]) -> Array:
        given = validate.square_matrix(key, value, self.largest, signed_diagonal=False)
        return validate.balanced(key, given, others=[], target=1, subject=key, notes=notes)

    def rebalance(self, data: Data, key: str, indices: list[Any], value: float) -> None:
        row, column = indices
        _rescale_others(data[key][row], column, value)


def plain(value: Any) -> Any:
    """Return the value with its arrays as nested lists, also inside mappings and tuples."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, tuple):
        return [plain(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray) else value


def _rescale_others(probabilities: list[float], index: int, value: float) -> None:
    rest = sum(probabilities) - probabilities[index]
    if rest:
        probabilities[:] = [entry * (1 - value) / rest for entry in probabilities]
