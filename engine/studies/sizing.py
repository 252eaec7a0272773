"""Sizing: the least buffer, speed or number of servers, or the most traffic, that meets a target."""

from dataclasses import replace

from ..core import PROBABILITY, Effort, ModelError, Subject, one_blas_thread, validate
from ..core.tolerances import TINY_DIVISOR
from .outcome import Sizing
from .scan import Scan, is_scanned
from .search import Search
from .sweeps import check_question
from .trials import Target

LEAST_TARGET = TINY_DIVISOR  # the measures are divided by the target


def sizable(subject: Subject) -> list[str]:
    """Return the names of the parameters that can be sized."""
    return [name for name, parameter in subject.parameters().items() if parameter.field.question]


@one_blas_thread()
def size(model: Subject, parameter: str, measure: str, target: float, *, at_least: bool = False) -> Sizing:
    """Find the least resources, or the most traffic, with which a measure meets a target.

    Each value that is tried meets the target, misses it, or is undecided, as a simulation can leave it. The search
    ends in an answer, in a range `between` two values, or in the finding that the target cannot be met. The servers
    keep their speed, unless the speed or the load is what is sized.

    A measure of rules may rise and fall, so the range of the parameter's slider is scanned, and `ranges` says where
    the target is met.

    Parameters
    ----------
    model : Queue, PriorityQueue, Fluid or Rules
        The model from which the search starts.
    parameter : str
        ``capacity``, ``speed`` or ``servers``, of which the least is found; or ``load``, ``traffic`` or a count of
        sources such as ``arrivals.sources``, of which the highest is found. For rules, any of their parameters.
    measure : str
        Any measure of `sweep` that is better when it is smaller, such as ``loss`` or ``sojourn_percentile:99``;
        or ``service_level:T``. For rules, any of their measures, moves or variables.
    target : float
        The largest acceptable value of the measure, or the least for a service level.
    at_least : bool, default False
        For rules, whether the target is the least acceptable value.

    Returns
    -------
    Sizing
        Its `value` is the answer, or None with a `note` that says why. It also has `between`, `tried`, `missed`,
        `poisson`, `intervals` and `ranges`.

    Examples
    --------
    >>> from spectralq import engine
    >>> engine.size(engine.example("mm1"), "capacity", "loss", 1e-9).value
    86
    """
    asked = checked_target(model, parameter, measure, target, at_least=at_least)
    if is_scanned(model.parameter(parameter)):
        return Scan(model, parameter, [asked]).run()
    sizing = Search(model, parameter, asked, model.varied).run()
    poisson = model.varied_with_poisson({}, "speed")
    if poisson is None:
        return sizing._changed(poisson=None)
    if poisson == model.varied({}, "speed"):
        return sizing._changed(poisson=sizing)
    comparison = Search(model, parameter, asked, model.varied_with_poisson, effort=Effort.QUICK)
    return sizing._changed(poisson=comparison.run())


def checked_target(model: Subject, parameter: str, measure: str, target: float, *, at_least: bool = False) -> Target:
    """Validate a question of sizing, and return its measure and target."""
    (asked,), _ = check_question(model, [parameter], [measure], None)
    if not model.parameter(parameter).field.question:
        raise ModelError(parameter, f"cannot be sized; choose from {', '.join(sizable(model))}")
    if is_scanned(model.parameter(parameter)):
        return Target(replace(asked, larger_is_better=at_least), validate.number("target", target))
    if at_least and not asked.larger_is_better:
        raise ModelError(asked.name, "is better when it is smaller, so its target cannot be a least value")
    if asked.larger_is_better and asked.dimension is not PROBABILITY:
        raise ModelError(asked.name, "is better when it is larger, so it cannot be a target")
    target = validate.positive("target", target, LEAST_TARGET)
    if asked.larger_is_better and target >= 1:
        raise ModelError("target", f"must be a fraction below 1, such as 0.8 for 80%, but is {target:g}")
    return Target(asked, target)
