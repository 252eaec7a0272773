"""The checks by which a solution verifies itself."""

from collections.abc import Iterable
from dataclasses import dataclass

from .errors import SolverError
from .tolerances import CHECK_TOLERANCE

_FATAL_ERROR = 1e-3  # an answer that fails a check by more has no useful digits, and is not returned


@dataclass(frozen=True)
class Check:
    """How far a solution is from something that must hold, such as that its probabilities sum to 1.

    Attributes
    ----------
    name, claim : str
        Its key in `checks`, and what must hold, in words.
    error, tolerance : float
        The measured departure, and the largest that is allowed.
    passed : bool
        Whether the error is within the tolerance.

    Examples
    --------
    >>> from spectralq import engine
    >>> check = engine.solve(engine.example("mm1")).checks["q0"]
    >>> check.claim, check.passed
    ('q_0 = 1 − ρ', True)
    """

    name: str
    claim: str
    error: float
    tolerance: float = CHECK_TOLERANCE

    @property
    def passed(self) -> bool:
        """Whether the error is within the tolerance."""
        return self.error <= self.tolerance

    def complaint(self) -> str:
        """Return the warning that goes with a failure."""
        return f"The check “{self.claim}” failed: it is off by {self.error:.1e}, and {self.tolerance:.0e} is allowed."


def collect(checks: Iterable[Check]) -> dict[str, Check]:
    """Return the checks by name. The first that fails badly raises SolverError."""
    by_name = {}
    for check in checks:
        if not check.error <= max(_FATAL_ERROR, check.tolerance):
            raise SolverError(f"No trustworthy answer was found. {check.complaint()}")
        by_name[check.name] = check
    return by_name
