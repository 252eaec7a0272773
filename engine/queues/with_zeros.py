"""What the solutions share that do not rest on the zeros, and find them only when they are read."""

from ..core import SolverError, lazy
from .single_server.zeros import Zeros
from .solution import QueueSolution
from .zeros import queue_zeros, why_no_zeros


class SolutionWithZeros(QueueSolution):
    """A solution that offers its queue's zeros beside its own results."""

    @lazy
    def zeros(self) -> Zeros | None:  # type: ignore[override]
        """The zeros in the unit disc. No other result depends on them, so a failure to find them is no error."""
        try:
            return None if why_no_zeros(self.model) else queue_zeros(self.model)
        except SolverError:
            return None

    def why_absent(self, name: str) -> str:
        if name == "zeros":
            return why_no_zeros(self.model) or "The iteration for the zeros did not converge."
        return super().why_absent(name)
