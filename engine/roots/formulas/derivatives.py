"""Writes out the derivative f′ of a typed expression as further operations, so that it has a derivative in turn."""

from functools import reduce

from .algebra import Algebra
from .program import NUMBER, Operation
from .tokens import TextError, Token

_LINEAR = ("negative", "transpose", "diagonal", "diagonal matrix")
_BILINEAR = ("*", "matrix product", "kron")


class Derivatives:
    """Appends derivatives to the operations of `algebra`. Each is appended once, however often it is used."""

    def __init__(self, text: str, algebra: Algebra) -> None:
        self._text = text
        self._algebra = algebra
        self._slopes: dict[int, int] = {}  # from the index of a value that depends on z to that of its derivative
        self._prime = Token("sign", "'", 0)

    def of(self, index: int, prime: Token) -> int:
        """Return the index of the derivative of a value that depends on z."""
        self._prime = prime
        operations = self._algebra.operations
        needed = {index}
        for earlier in range(index, 0, -1):
            if earlier in needed:
                needed.update(given for given in operations[earlier].inputs if operations[given].varies)
        for value in sorted(needed - self._slopes.keys()):
            self._slopes[value] = self._slope(value, operations[value])
        return self._slopes[index]

    def _slope(self, value: int, operation: Operation) -> int:
        name = operation.name
        if name == "z":
            return self._number(1)
        if name == "matrix":
            entries = [self._slopes[given] if given in self._slopes else self._number(0) for given in operation.inputs]
            return self._like(operation, name, *entries)
        positions = [position for position, given in enumerate(operation.inputs) if given in self._slopes]
        terms = [self._term(value, operation, position) for position in positions]
        return reduce(lambda left, right: self._like(operation, "+", left, right), terms)

    def _term(self, value: int, operation: Operation, position: int) -> int:
        """Return the term of the chain rule that belongs to one input."""
        name = operation.name
        inputs = list(operation.inputs)
        slope = self._slopes[inputs[position]]
        if name in ("+", "-"):
            return self._like(operation, "negative", slope) if name == "-" and position else slope
        if name in _LINEAR or name in _BILINEAR or (name == "/" and not position):
            inputs[position] = slope
            return self._like(operation, name, *inputs)
        if name == "/":
            relative_slope = self._scalar("/", slope, inputs[1])
            return self._like(operation, "*", value, self._scalar("negative", relative_slope))
        if name == "inverse":
            left = self._like(operation, "matrix product", value, slope)
            return self._like(operation, "negative", self._like(operation, "matrix product", left, value))
        if name in ("matrix exp", "matrix power"):
            cause = "this derivative is not offered, because it passes through a power or an exponential of a matrix"
            raise TextError.at(self._text, self._prime.at, cause)
        return self._scalar("*", self._partial(value, operation, position), slope)

    def _partial(self, value: int, operation: Operation, position: int) -> int:
        """Return the derivative of a power or of an elementary function by one of its inputs."""
        x = operation.inputs[0]
        scalar = self._scalar
        match operation.name:
            case "power" if position:
                return scalar("*", value, scalar("log", x))
            case "power" | "constant power":
                exponent = operation.inputs[1]
                lowered = scalar(operation.name, x, scalar("-", exponent, self._number(1)))
                return scalar("*", exponent, lowered)
            case "exp":
                return value
            case "log":
                return scalar("/", self._number(1), x)
            case "sqrt":
                return scalar("/", self._number(0.5), value)
            case "cos":
                return scalar("negative", scalar("sin", x))
            case "tan" | "tanh":
                cosine = scalar("cos" if operation.name == "tan" else "cosh", x)
                return scalar("constant power", cosine, self._number(-2))
        return scalar({"sin": "cos", "sinh": "cosh", "cosh": "sinh"}[operation.name], x)

    def _like(self, operation: Operation, name: str, *inputs: int) -> int:
        """Append an operation whose value has the shape of another's."""
        offset = int(operation.number.real)
        return self._algebra.add(name, self._prime, operation.shape, *inputs, number=offset)

    def _scalar(self, name: str, *inputs: int) -> int:
        return self._algebra.add(name, self._prime, NUMBER, *inputs)

    def _number(self, value: float) -> int:
        return self._algebra.number(value, self._prime)
