"""The solvers for a single server with an infinite buffer, which differ in how they find the queue length."""

from ...core import TOO_LONG, Aim, Solver
from ..model import Queue
from .forecasts import forecast_inversion, forecast_passage
from .recursion import forecast_recursion
from .solution import InversionSolution, RecursionSolution, SingleServerSolution


class SingleServerSolver(Solver):
    """Solves the BMAP/G/1 queue through its matrix G, and then by the quicker of an inversion and a recursion."""

    model_type = Queue
    name = "single-server"

    def cost(self, model: Queue) -> float:
        lengths = min(forecast_inversion(model), forecast_recursion(model))
        return lengths + forecast_passage(model)

    def solve(self, model: Queue, aim: Aim) -> SingleServerSolution:
        return SingleServerSolution(model, aim)


class RecursionSolver(Solver):
    """Solves the same queue, but always finds the queue length by Ramaswami's recursion."""

    model_type = Queue
    name = "recursion"

    def supports(self, model: Queue) -> str | None:
        if not model.service.independent_law:
            return "needs independent service times"
        if not (model.law.abscissa and model.law.has_event_counts):
            return "needs a service law with a light tail that gives its event counts"
        return None if forecast_recursion(model) <= TOO_LONG else "would take too much time or memory"

    def cost(self, model: Queue) -> float:
        return forecast_recursion(model) + forecast_passage(model)

    def solve(self, model: Queue, aim: Aim) -> SingleServerSolution:
        return RecursionSolution(model, aim)


class InversionSolver(Solver):
    """Solves the same queue, but always finds the queue length by inverting its generating function."""

    model_type = Queue
    name = "inversion"

    def cost(self, model: Queue) -> float:
        return forecast_inversion(model) + forecast_passage(model)

    def solve(self, model: Queue, aim: Aim) -> SingleServerSolution:
        return InversionSolution(model, aim)
