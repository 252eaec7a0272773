"""The routes that apply to a model, and the choice among them."""

from collections.abc import Iterable, Iterator

from ..core import Aim, Model, ModelError, Solver
from ..core.validate import describe
from .table import ROUTES, Route


def methods(model: Model) -> list[str]:
    """List the names of the methods that can solve a model, the default first.

    Parameters
    ----------
    model : Queue, PriorityQueue, MG1Type, GM1Type, Chain, Rules or Fluid
        The model to solve.

    Returns
    -------
    list of str
        The names that `solve` takes as its `method`. For a queue, the last is "simulation".

    Examples
    --------
    >>> from spectralq import engine
    >>> engine.methods(engine.Queue(engine.Poisson(1), engine.Erlang(2), load=0.8, capacity=10))
    ['finite-buffer', 'phase-type', 'simulation']
    """
    return [solver.name for solver in _applicable(model)]


def choose_solver(model: object, method: str | None = None) -> Solver:
    """Return the solver that is named `method`, or else the model's default."""
    model = _checked(model)
    if method is not None:
        return _named(model, method)
    default = next(_applicable(model), None)
    if default is None:
        raise ModelError("model", f"no method solves it. {_reasons(_routes_of(model), model)}")
    return default


def why_not_exact(model: Model) -> str:
    """Return the reason why each exact method does not apply to a model that has to be simulated."""
    return _reasons([route for route in _routes_of(model) if route.solver.exact], model)


def forecast(model: Model, method: str | None = None) -> float:
    """Return roughly how many seconds it takes to solve the model."""
    return choose_solver(model, method).cost(model)


def simulates(model: Model) -> bool:
    """Return whether any of the results that the default method gives are simulated."""
    solver = choose_solver(model)
    return not solver.exact or getattr(solver.solve(model, Aim()), "simulates_times", False)


def _checked(model: object) -> Model:
    if not isinstance(model, Model):
        raise ModelError("model", f"must be a model, such as load() returns, not {describe(model)}")
    return model


def _routes_of(model: Model) -> list[Route]:
    return [route for route in ROUTES if isinstance(model, route.solver.model_type)]


def _applicable(model: Model) -> Iterator[Solver]:
    """Yield the exact solvers that apply, then those of them that gave way, and then those that simulate."""
    gave_way = []
    simulating = []
    for solver, gives_way in _routes_of(_checked(model)):
        if solver.why_not(model):
            continue
        if not solver.exact:
            simulating.append(solver)
        elif gives_way and gives_way(model):
            gave_way.append(solver)
        else:
            yield solver
    yield from gave_way
    yield from simulating


def _named(model: Model, method: str) -> Solver:
    solver = next((route.solver for route in _routes_of(model) if route.solver.name == method), None)
    if solver is None:
        cause = f"must be the name of a method, not {describe(method)}"
    elif solver.why_not(model):
        cause = f"the {method} method {solver.why_not(model)}"
    else:
        return solver
    applicable = ", ".join(methods(model)) or "none"
    raise ModelError("method", f"{cause}. Those that apply to this model are: {applicable}")


def _reasons(routes: Iterable[Route], model: Model) -> str:
    return " ".join(f"The {solver.name} method {solver.why_not(model)}." for solver, _ in routes)
