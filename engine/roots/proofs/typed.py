"""A typed function in ball arithmetic. Its numbers are read again from the text, and not from their doubles."""

import operator
from collections.abc import Callable
from functools import partial

from flint import acb, acb_mat, arb

from ..formulas import TypedFunction
from ..formulas.program import Operation
from .balls import Jet, identity, joined, rational
from .exact import ELEMENTARY_WORK, Evaluator, ExactFunction, exponential_work

_ABOUT = (
    "The proof is about the function as typed: 0.1 is exactly 1/10, e and pi are the true constants, and log, sqrt and "
    "powers take their principal values."
)
_OF_PARAMETERS = (
    " A parameter that has another value than the text gives it is the shortest decimal that rounds to that double, "
    "or a fraction such as 1/3 if the decimal is long."
)
_WORK_OF_AN_OPERATION = 40  # empirical: its overhead, in products of numbers
_PRODUCTS = {"matrix product": 3, "inverse": 4, "matrix power": 30}  # empirical: of matrices, that each is worth

_CONSTANTS: dict[str, Callable[[], acb]] = {
    "i": lambda: acb(0, 1),
    "j": lambda: acb(0, 1),
    "e": lambda: acb(1).exp(),
    "pi": acb.pi,
    "π": acb.pi,
}


def _elementary(f: Callable[[acb], acb], derivative: Callable[[acb], acb]) -> Callable[[Jet], Jet]:
    return lambda a: a.elementary(f, derivative)


def _log_slope(x: acb) -> acb:
    return 1 / x if x.log(analytic=True).is_finite() else acb("nan")


def _constant_power(base: Jet, exponent: Jet) -> Jet:
    return base.power(exponent.value[0, 0])


def _main_diagonal(matrix: acb_mat) -> acb_mat:
    return acb_mat([[matrix[i, i]] for i in range(matrix.nrows())])


def _matrix(operation: Operation, *entries: Jet) -> Jet:
    _, columns = operation.shape
    return joined([list(entries[first : first + columns]) for first in range(0, len(entries), columns)])


def _ones(operation: Operation) -> Jet:
    rows, columns = operation.shape
    return Jet(acb_mat([[1] * columns] * rows))


def _diagonal_matrix(operation: Operation, vector: Jet) -> Jet:
    offset = int(operation.number.real)

    def placed(entries: acb_mat) -> acb_mat:
        matrix = acb_mat(*operation.shape)
        for i, entry in enumerate(entries.entries()):
            matrix[i + max(-offset, 0), i + max(offset, 0)] = entry
        return matrix

    return vector.linear(placed)


_log = _elementary(acb.log, _log_slope)
ELEMENTARY = {
    "exp": Jet.exp,
    "log": _log,
    "sqrt": _elementary(acb.sqrt, lambda x: 1 / (2 * x.sqrt(analytic=True))),
    "sin": _elementary(acb.sin, acb.cos),
    "cos": _elementary(acb.cos, lambda x: -x.sin()),
    "tan": _elementary(acb.tan, lambda x: x.sec() ** 2),
    "sinh": _elementary(acb.sinh, acb.cosh),
    "cosh": _elementary(acb.cosh, acb.sinh),
    "tanh": _elementary(acb.tanh, lambda x: x.sech() ** 2),
}
OPERATIONS: dict[str, Callable[..., Jet]] = {
    **ELEMENTARY,
    "+": operator.add,
    "-": operator.sub,
    "negative": operator.neg,
    "*": operator.mul,
    "/": Jet.divided,
    "power": lambda base, exponent: (exponent * _log(base)).exp(),
    "constant power": _constant_power,
    "matrix product": operator.mul,
    "matrix power": _constant_power,
    "matrix exp": Jet.exp,
    "inverse": Jet.inverse,
    "kron": Jet.kron,
    "transpose": partial(Jet.linear, f=acb_mat.transpose),
    "diagonal": partial(Jet.linear, f=_main_diagonal),
}
# These also need the shape of their value.
LAYOUTS: dict[str, Callable[..., Jet]] = {
    "matrix": _matrix,
    "diagonal matrix": _diagonal_matrix,
    "I": lambda operation: Jet(identity(operation.shape[0])),
    "ones": _ones,
}


class ExactText(ExactFunction):
    """The function of `parse_function`, with only the operations on which its value depends."""

    def __init__(self, function: TypedFunction) -> None:
        super().__init__()
        program = function.program
        self._result = program.result
        values = dict(zip(program.sliders, function.values, strict=True))
        self._changed = {index: value for index, value in values.items() if value != program.sliders[index].value}
        needed = {program.result}
        for index in range(program.result, 0, -1):
            if index in needed:
                needed.update(program.operations[index].inputs, program.operations[index].made_from)
        self._operations = {index: program.operations[index] for index in sorted(needed - {0})}
        self.order = program.order
        self.work = sum(_work(operation, program.operations) for operation in self._operations.values())
        self.about = _ABOUT + (_OF_PARAMETERS if self._changed else "")

    def _evaluator(self) -> Evaluator:
        constants: dict[int, Jet] = {}
        for index, operation in self._operations.items():
            if index in self._changed:
                constants[index] = Jet.of(rational(self._changed[index]))
            elif not operation.varies:
                constants[index] = _performed(operation, constants)

        def R(z: Jet) -> Jet:
            values = constants | {0: z}
            for index, operation in self._operations.items():
                if operation.varies:
                    values[index] = _performed(operation, values)
            return values[self._result]

        return R


def _performed(operation: Operation, values: dict[int, Jet]) -> Jet:
    """Return the value of an operation. A number that the parser worked out in doubles is worked out again."""
    inputs = [values[index] for index in operation.inputs or operation.made_from]
    name = operation.written if operation.name == "number" else operation.name
    if name == "parameter":
        return inputs[0]
    if name in LAYOUTS:
        return LAYOUTS[name](operation, *inputs)
    if inputs:
        return OPERATIONS[name](*inputs)
    return Jet.of(_CONSTANTS[name]() if name in _CONSTANTS else arb(name))


def _work(operation: Operation, operations: list[Operation]) -> float:
    """Return roughly how many products of numbers an operation takes."""
    if operation.name in ("number", "parameter"):
        return 1
    rows, columns = operation.shape
    work: float = _WORK_OF_AN_OPERATION + operation.entries
    if operation.name in _PRODUCTS:
        _, inner = operations[operation.inputs[0]].shape
        work += _PRODUCTS[operation.name] * rows * inner * columns
    elif operation.name == "matrix exp":
        work += exponential_work(rows)
    elif operation.name in ELEMENTARY or "power" in operation.name:
        work += ELEMENTARY_WORK
    return work
