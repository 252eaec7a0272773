"""Sizing: the least buffer, speed or number of servers, or the most traffic, that meets a target."""

from ..core import PROBABILITY, Effort, ModelError, Subject, one_blas_thread, validate
from ..core.tolerances import TINY_DIVISOR
from .outcome import Sizing
from .search import Search
from .sweeps import check_question
from .trials import Target

LEAST_TARGET = TINY_DIVISOR  # the measures are divided by the target


def sizable(subject: Subject) -> list[str]:
    """Return the names of the parameters that can be sized."""
    return [name for name, parameter in subject.parameters().items() if parameter.field.question]


@one_blas_thread()
def size(model: Subject, parameter: str, measure: str, target: float) -> Sizing:
    """Find the least resources, or the most traffic, with which a measure meets a target.

    Each value that is tried meets the target, misses it, or is undecided, as a simulation can leave it. The search
    ends in an answer, in a range `between` two values, or in the finding that the target cannot be met. The servers
    keep their speed, unless the speed or the load is what is sized.

    Parameters
    ----------
    model : Queue, PriorityQueue or Fluid
        The model from which the search starts.
    parameter : str
        ``capacity``, ``speed`` or ``servers``, of which the least is found; or ``load``, ``traffic`` or a count of
        sources such as ``arrivals.sources``, of which the highest is found.
    measure : str
        Any measure of `sweep` that is better when it is smaller, such as ``loss`` or ``sojourn_percentile:99``;
        or ``service_level:T``.
    target : float
        The largest acceptable value of the measure, or the least for a service level.

    Returns
    -------
    Sizing
        Its `value` is the answer, or None with a `note` that says why. It also has `between`, `tried`, `missed`,
        `poisson` and `intervals`.

    Examples
    --------
    >>> from spectralq import engine
    >>> engine.size(engine.example("mm1"), "capacity", "loss", 1e-9).value
    86
    """
    asked = checked_target(model, parameter, measure, target)
    sizing = Search(model, parameter, asked, model.varied).run()
    poisson = model.varied_with_poisson({}, "speed")
    if poisson is None:
        return sizing._changed(poisson=None)
    if poisson == model.varied({}, "speed"):
        return sizing._changed(poisson=sizing)
    comparison = Search(model, parameter, asked, model.varied_with_poisson, effort=Effort.QUICK)
    return sizing._changed(poisson=comparison.run())


def checked_target(model: Subject, parameter: str, measure: str, target: float) -> Target:
    """Validate a question of sizing, and return its measure and target."""
    (asked,), _ = check_question(model, [parameter], [measure], None)
    if not model.parameter(parameter).field.question:
        raise ModelError(parameter, f"cannot be sized; choose from {', '.join(sizable(model))}")
    if asked.larger_is_better and asked.dimension is not PROBABILITY:
        raise ModelError(asked.name, "is better when it is larger, so it cannot be a target")
    target = validate.positive("target", target, LEAST_TARGET)
    if asked.larger_is_better and target >= 1:
        raise ModelError("target", f"must be a fraction below 1, such as 0.8 for 80%, but is {target:g}")
    return Target(asked, target)
