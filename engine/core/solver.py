"""The interface of a solver, which is one route from a model to its solution."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

from .model import Model
from .solution import Aim, Solution


class Solver(ABC):
    """A method for some models of one kind, which is `model_type`. Users know it by its `name`.

    It is given only models all of whose features it `handles`. A solver that is not `exact` simulates.
    """

    model_type: ClassVar[type[Model]]
    name: ClassVar[str]
    exact: ClassVar[bool] = True
    handles: ClassVar[frozenset[str]] = frozenset()

    def why_not(self, model: Model) -> str | None:
        """Return the reason why the method does not apply to a model of its kind, or None if it does."""
        return model.unhandled(self.handles) or self.supports(model)

    def supports(self, model: Any) -> str | None:
        """Return None if the method applies to these features, or else the reason, such as "needs a capacity"."""
        return None

    @abstractmethod
    def cost(self, model: Any) -> float:
        """Return the expected seconds, by `seconds_for`. It must be quick."""

    @abstractmethod
    def solve(self, model: Any, aim: Aim) -> Solution:
        """Return the solution, which computes each result when it is first asked for."""
