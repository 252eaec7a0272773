"""The entry to the proofs, which checks its arguments before it loads the ball arithmetic."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from ...core import ModelError, validate
from ..formulas import TypedFunction
from ..functions import MatrixFunction, as_starts
from .certificates import Certificates

MOST_DIGITS = 100_000  # the forecast of the time limits all but the simplest functions to fewer
_MOST_ZEROS = 5000  # every pair of their discs is compared


def certify(R: MatrixFunction | Sequence[MatrixFunction], zeros: ArrayLike, digits: int) -> Certificates:
    """Refine zeros of det R to any number of digits, and prove each in ball arithmetic.

    Parameters
    ----------
    R : MatrixFunction or sequence of them
        A function from `parse_function`, or a `QueueEquation` whose service has an elementary transform. Of a
        sequence of stages, the last is meant.
    zeros : array_like of complex
        Approximations, such as the `zeros` of a run. Newton's method takes a poor one to whichever zero it reaches.
    digits : int
        At most 100,000. Each centre has at least so many decimal places. One of modulus below 0.1 has more, to give as
        many significant digits, unless it cannot be told from 0.

    Returns
    -------
    Certificates
        A list with one `Certificate` for each point: `real` and `imag` as decimal text, `radius` and `proved`.
        The list's `complete` says whether none is missing, and its `about` which exact numbers are meant.

    Raises
    ------
    ModelError
        If R cannot be evaluated exactly, or the work is forecast to take over a minute.

    Examples
    --------
    >>> from spectralq.engine import roots
    >>> zero = roots.certify(roots.parse_function("z*exp(z) - 1"), [0.57], 40)[0]
    >>> zero.real, zero.proved
    ('0.5671432904097838729999686622103555497538', True)
    """
    if isinstance(R, list | tuple) and R:
        R = R[-1]
    if not isinstance(R, MatrixFunction):
        raise ModelError("R", f"must come from parse_function or be a QueueEquation, not {validate.describe(R)}")
    digits = validate.whole("digits", digits, 1, MOST_DIGITS)
    points = _points(zeros)

    from .collection import certificates
    from .typed import ExactText

    function = ExactText(R) if isinstance(R, TypedFunction) else R._exactly()
    return certificates(function, points, digits)


def _points(zeros: ArrayLike) -> list[complex]:
    """Validate the approximations. There may be none, as after a run that failed."""
    if (isinstance(zeros, list | tuple) and not zeros) or getattr(zeros, "size", None) == 0:
        return []
    try:
        points = as_starts(zeros)
    except ModelError as error:
        raise ModelError("zeros", error.cause.replace("start", "zero")) from None
    if len(points) > _MOST_ZEROS:
        raise ModelError("zeros", f"there are {len(points):,}, and the limit is {_MOST_ZEROS:,}")
    return points.tolist()
