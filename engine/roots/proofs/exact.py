"""The interface of a function whose numbers are known exactly, so that it can be evaluated to any precision."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from flint import acb, arb, ctx

from .balls import Jet

Evaluator = Callable[[Jet], Jet]  # from z to R(z)

# The work of an operation, in products of two complex numbers. All are empirical.
ELEMENTARY_WORK = 60  # of an exponential, a logarithm or the like
EXPONENTIAL_WORK = 30  # of the exponential of a matrix with its derivative, over the cube of the order
EIGENVALUE_WORK = 60  # likewise, for a function that is applied to the eigenvalues


class ExactFunction(ABC):
    """A matrix function in ball arithmetic.

    Attributes
    ----------
    order
        The order of its matrices.
    work
        Roughly how many products of complex numbers one evaluation takes.
    about
        Which exact numbers it has, in words.
    count
        The number of zeros in its region with their multiplicities, if theory gives it.
    """

    order: int
    work: float
    about: str
    count: int | None = None

    def __init__(self) -> None:
        self._by_precision: dict[int, Evaluator] = {}

    def __call__(self, z: acb, *, with_slope: bool = True) -> Jet:
        """Enclose R on a ball. With the slope, raise NotAnalyticError unless R is shown to be analytic there."""
        if ctx.prec not in self._by_precision:
            self._by_precision[ctx.prec] = self._evaluator()
        return self._by_precision[ctx.prec](Jet.of(z, 1 if with_slope else None))

    @abstractmethod
    def _evaluator(self) -> Evaluator:
        """Compute whatever does not depend on z at the current precision, and return the function."""

    def is_counted(self, centre: acb, radius: arb) -> bool:
        """Return whether the only zero in a proved disc is surely among those of `count`."""
        return False


def exponential_work(order: int) -> float:
    """Return the work of the exponential of a number or of a matrix."""
    return ELEMENTARY_WORK if order == 1 else EXPONENTIAL_WORK * order**3
