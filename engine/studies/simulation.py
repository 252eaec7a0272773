"""Simulation, as an independent check. It shares the models with the solvers, and none of their mathematics."""

from ..core import Model, ModelError, limits, validate
from ..distributions.runs import Simulation
from ..routes import simulated_run


def simulate(model: Model, length: int = 1_000_000, *, seed: int = 0) -> Simulation:
    """Estimate a model's stationary behaviour by simulation, with 95% confidence intervals from batch means.

    Parameters
    ----------
    model : Queue, PriorityQueue, Fluid, MG1Type, GM1Type, Chain or Rules
        The model to simulate.
    length : int, default 1000000
        About how many customers, or transitions of a chain, to observe after a warm-up.
    seed : int, default 0
        The same seed gives the same run.

    Returns
    -------
    Simulation
        It has the solution's distributions, under the same names. Each estimate has a `value`, the ends `low` and
        `high` of its interval, and `enough`, which is False where the run is too short to tell. It is always
        False for a mean that is infinite, or whose estimate has an infinite variance.

    References
    ----------
    B. Schmeiser, "Batch size effects in the analysis of simulation output", 1982.
    W. Whitt, "Planning queueing simulations", 1989.

    Examples
    --------
    >>> from spectralq import engine
    >>> mean = engine.simulate(engine.example("mm1"), seed=1).at_any_time.mean()
    >>> bool(mean.enough and mean.low < 4 < mean.high)
    True
    """
    if not isinstance(model, Model):
        raise ModelError("model", f"must be a model, such as load() returns, not {validate.describe(model)}")
    model.require_stable()
    length = validate.whole("length", length, 1000, limits.SIMULATED)
    seed = validate.whole("seed", seed, 0, 2**32)
    return simulated_run(model, length, seed)
