"""A parsed function: a list of operations, each with the shape of its value, and the work they take."""

from typing import NamedTuple

from ...core.operations import product_flops, seconds_for
from .expressions import Slider

Shape = tuple[int, int]  # rows and columns
NUMBER: Shape = (1, 1)
_COMPLEX = 4  # a complex product takes so many real ones
_PASSES = 12  # empirical: over each entry of an operation's value and derivative
_EACH_MATRIX = {"matrix product": 1, "inverse": 2, "matrix power": 4, "matrix exp": 30}  # overhead, in calls of NumPy
# Empirical: the products of matrices that an operation is worth. Powers and exponentials work at twice the order.
_PRODUCTS = {"matrix product": 3, "inverse": 8, "matrix power": 40, "matrix exp": 100}


class Operation(NamedTuple):
    """One step of the computation. A step without `inputs` is z, a parameter, a number, "I" or "ones".

    `number` is the value of a number, and for "diagonal matrix" how far above the main diagonal the entries stand.
    """

    name: str
    inputs: tuple[int, ...]
    at: int  # its place in the text
    shape: Shape = NUMBER
    varies: bool = False  # whether it depends on z
    number: complex = 0
    # A proof needs a number exactly, so it keeps its text, or the name and the inputs of the operation that gave it.
    written: str = ""
    made_from: tuple[int, ...] = ()  # of a parameter, the number that the text gives it

    @property
    def entries(self) -> int:
        """The number of entries of its value."""
        rows, columns = self.shape
        return rows * columns


class Program(NamedTuple):
    """A parsed function: its operations, the index of the one that is its value, and the text of its last line.

    `readings` are sentences on how parts of the text were read that could have been meant otherwise. For an
    iteration z <- g, the function is z − g and `image` is the index of g.
    """

    operations: list[Operation]
    result: int
    sliders: dict[int, Slider]  # by the index of the operation
    formula: str
    readings: tuple[str, ...] = ()
    image: int | None = None

    @property
    def is_iteration(self) -> bool:
        """Whether the text gives an iteration."""
        return self.image is not None

    @property
    def order(self) -> int:
        """The order of the function's value."""
        return self.operations[self.result].shape[0]

    @property
    def most_entries(self) -> int:
        """The number of entries of the largest value that depends on z."""
        return max(operation.entries for operation in self.operations if operation.varies)

    @property
    def seconds(self) -> float:
        """The forecast of one step of a root finder at one point among many: the value, and then its inverse."""
        value = sum(seconds_of(operation, self.operations) for operation in self.operations if operation.varies)
        inverse = Operation("inverse", (self.result,), 0, (self.order, self.order))
        return value + seconds_of(inverse, self.operations)


def seconds_of(operation: Operation, operations: list[Operation]) -> float:
    """Return the forecast of one of the `operations`, with its derivative, at one point among many."""
    passes = seconds_for(entries=_PASSES * operation.entries)
    if operation.name not in _PRODUCTS:
        return passes
    rows, columns = operation.shape
    _, inner = operations[operation.inputs[0]].shape
    if rows * inner * columns == 1:
        return passes
    mean_order = (rows * inner * columns) ** (1 / 3)
    flops = _COMPLEX * _PRODUCTS[operation.name] * product_flops(mean_order)
    return passes + seconds_for(calls=_EACH_MATRIX[operation.name], flops=flops)
