"""A parsed function as a `MatrixFunction`, with its parameters set."""

import warnings
from collections.abc import Mapping

import numpy as np

from ...core import TINY, Array, ModelError, validate
from ...core.arrays import chunks
from ..functions import Disc, MatrixFunction
from .operations import Dual, constant, perform
from .parser import parse
from .program import Operation
from .tokens import TextError

_HIGHEST_POWER = 1000  # of a matrix
_ROUND_A_GAP = 1e-6 * np.array([1, 1j, -1, -1j])  # relative offsets of the points from which 0/0 is filled in
_STEEPEST = 1e3  # values there that differ by more than so many times the offsets show a pole or a cut


def parse_function(
    text: str, region: Disc | None = None, parameters: Mapping[str, float] | None = None
) -> MatrixFunction:
    """Read a scalar or matrix function of z from text. The text is never run, and the derivative is exact.

    The last line is the function. Each line before it gives a name to a number, a matrix or an expression in z, as in
    ``A = [-1 2; 0 -3]``, or declares a parameter with its range, as in ``tau = 1 from 0 to 3``. The operations are
    + - * / ^ and exp, log or ln, sqrt, sin, cos, tan, sinh, cosh and tanh. Matrices and vectors, of order up to 40,
    have products, transposes, whole powers, exp, inv, kron and diag.
    I is the identity matrix, and i, e and pi are the constants. docs/root-finding.md gives the limits.

    A last line ``z <- g`` gives an iteration for `fixed_point`. For every other method it is the function z − g.

    Parameters
    ----------
    text : str
        The definitions and the function.
    region : Disc, optional
        The disc in which zeros are sought.
    parameters : mapping of str to float, optional
        Values to use in place of those that the text gives its parameters.

    Returns
    -------
    MatrixFunction
        The function, for any method of this package.

    Raises
    ------
    ModelError
        If the text is not a function or passes a limit. The message gives the line and the column.

    Examples
    --------
    >>> from spectralq.engine import roots
    >>> R = roots.parse_function("a = 1 from 0 to 9\\nz^2 - a", roots.Disc(0, 3), {"a": 4})
    >>> sorted(roots.beyn(R).zeros.real.round(9).tolist())
    [-2.0, 2.0]
    """
    if not isinstance(text, str):
        raise ModelError("text", f"must be a string, not {validate.describe(text)}")
    function = TypedFunction(text, region, parameters or {})
    for reading in function.program.readings:
        warnings.warn(reading, stacklevel=2)
    return function


class TypedFunction(MatrixFunction):
    """The function of `parse_function`. Whatever does not depend on z is computed once, when it is built."""

    def __init__(self, text: str, region: Disc | None, parameters: Mapping[str, float]) -> None:
        self.text = text
        self.region = region
        self.program = parse(text)
        values = self._parameter_values(parameters)
        self.values = tuple(values.values())
        self._constants: dict[int, Dual] = {}
        self._varying: list[tuple[int, Operation]] = []
        for index, operation in enumerate(self.program.operations):
            if operation.name == "matrix power":
                self._check_power(operation)
            if not operation.varies:
                self._constants[index] = self._constant(operation, values.get(index, operation.number))
                self._check_constant(operation, self._constants[index].value)
            elif operation.name != "z":
                self._varying.append((index, operation))
        is_centred = region is None or not complex(region.centre).imag
        self._is_real = is_centred and all(self._is_symmetric(operation) for _, operation in self._varying)

    def _parameter_values(self, parameters: Mapping[str, float]) -> dict[int, float]:
        """Return the value of each parameter, by the index of its operation."""
        sliders = self.program.sliders
        unknown = parameters.keys() - {slider.name for slider in sliders.values()}
        if unknown:
            raise ModelError("parameters", f"the text gives no range to {min(map(repr, unknown))}")
        return {
            index: validate.number(slider.name, parameters.get(slider.name, slider.value))
            for index, slider in sliders.items()
        }

    def _check_constant(self, operation: Operation, value: Array) -> None:
        if operation.name == "inverse" and is_singular(self._constants[operation.inputs[0]].value).any():
            raise TextError.at(self.text, operation.at, "this matrix is singular, to rounding error")
        if not np.isfinite(value).all():
            raise TextError.at(self.text, operation.at, "this is not finite with these values")
        if operation.name == "transpose" and self.text[operation.at] not in ".ᵀ" and value.imag.any():
            cause = "on a complex matrix this could mean the conjugate too; write .' for the plain transpose"
            raise TextError.at(self.text, operation.at, cause)

    def _check_power(self, operation: Operation) -> None:
        _, exponent = operation.inputs
        power = self._constants[exponent].value.item()
        if abs(power) > _HIGHEST_POWER or power != round(power.real):
            cause = f"the power of a matrix must be whole, and at most {_HIGHEST_POWER:,}"
            raise TextError.at(self.text, operation.at, cause)

    def _is_symmetric(self, operation: Operation) -> bool:
        """Return whether an operation's constants are real, and a constant base of a varying power is positive."""
        constants = [self._constants[index].value for index in operation.inputs if index in self._constants]
        if any(value.imag.any() for value in constants):
            return False
        base = self._constants.get(operation.inputs[0])
        if operation.name == "power" and base is not None:
            return bool(base.value.real.item() > 0)
        return True

    def size(self, z: Array) -> int:
        return self.program.order

    @np.errstate(all="ignore")
    def evaluate(self, z: Array) -> tuple[Array, Array]:
        if not self.program.is_iteration:
            return self._computed(z, self.program.result)
        image, slope = self.image(z)
        return (z - image)[:, None, None], (1 - slope)[:, None, None]

    @np.errstate(all="ignore")
    def image(self, z: Array) -> tuple[Array, Array]:
        """Return g and g′ at each point, for an iteration z <- g.

        Formulas such as Steffensen's are 0/0 at the very point that they seek. There g is given its limit.
        """
        assert self.program.image is not None
        image, slope = (stack.ravel() for stack in self._computed(z, self.program.image))
        gaps = np.flatnonzero(~np.isfinite(image))
        if len(gaps):
            radius = self.region.radius if self.region else 1
            offsets = np.outer(abs(z[gaps]) + radius, _ROUND_A_GAP)
            around = self._computed((z[gaps, None] + offsets).ravel(), self.program.image)
            images, slopes = (stack.reshape(offsets.shape) for stack in around)
            means = images.mean(axis=1)
            is_removable = (abs(images - means[:, None]) < _STEEPEST * abs(offsets)).all(axis=1)
            image[gaps[is_removable]] = means[is_removable]
            slope[gaps[is_removable]] = slopes.mean(axis=1)[is_removable]
        return image, slope

    def _computed(self, z: Array, wanted: int) -> tuple[Array, Array]:
        """Return the values and the derivatives of the operation with this index."""
        R, slope = np.empty((2, len(z), self.size(z), self.size(z)), complex)
        for part in chunks(len(z), self.program.most_entries):
            variable = Dual(z[part, None, None] + 0j, np.ones((1, 1, 1), complex))
            values = self._constants | {0: variable}
            for index, operation in self._varying:
                inputs = [values[given] for given in operation.inputs]
                values[index] = perform(operation, inputs)
            R[part], slope[part] = values[wanted]
        return R, slope

    @np.errstate(all="ignore")
    def _constant(self, operation: Operation, number: complex) -> Dual:
        if operation.name in ("number", "parameter"):
            return constant(number)
        inputs = [self._constants[index] for index in operation.inputs]
        return constant(perform(operation, inputs).value)


def is_singular(stack: Array) -> Array:
    """Return whether each matrix is singular to rounding error, once its rows are scaled to one size."""
    row_sizes = np.maximum(abs(stack).max(axis=2, keepdims=True), TINY)
    return np.linalg.matrix_rank(stack / row_sizes) < stack.shape[1]
