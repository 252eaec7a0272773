"""What a task can ask. A chain that is given by matrices declares no measures, so it gets some here."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ..chains.model import Chain, LevelChain
from ..core import PROBABILITY, TIME, Answer, Measure, Model, Statistic, by_name, symbol
from ..routes import evaluate, lazy_solution
from ..rules.model import Rules
from .rounding import written

_OF_LEVELS = by_name(
    Measure("mean_level", "Mean level", "level", Statistic.MEAN),
    Measure("level_at_most", "P(level ≤ {})", "level", Statistic.CDF, PROBABILITY, symbol="n", example=0),
    Measure("level_tail", "P(level > {})", "level", Statistic.TAIL, PROBABILITY, symbol="n", example=5),
    Measure("level_percentile", "Percentile {} of the level", "level", Statistic.PERCENTILE),
    Measure("z0", "Decay rate z₀", "z0"),
)
_STATE = "state_"
_IN_WORDS = {  # a task has no figure beside it that would explain these
    "P(W > {})": "P(wait > {})",
    "P(N > {})": "P(number in the system > {})",
    "Served within {}": "Fraction whose service begins within {}",
    "Mean wait": "Mean wait in the queue",
}


def measures_for(model: Model) -> dict[str, Measure]:
    """Return the measures that a task on this model can ask for, by name."""
    if isinstance(model, LevelChain):
        return _OF_LEVELS
    if isinstance(model, Chain):
        states = range(1, len(model.matrix) + 1)
        labels = {f"{_STATE}{state}": f"Stationary probability of state {state}" for state in states}
        return {name: Measure(name, label, "pi", dimension=PROBABILITY) for name, label in labels.items()}
    if isinstance(model, Rules):  # a measure's own name does not say that its mean is wanted
        means = {name: replace(model.measures[name], label=f"Mean of {name}") for name in model.program.measures}
        return dict(model.measures) | means
    return by_name(*model.offered_measures())


def title_of(measure: Measure, unit: str | None) -> str:
    """Return what is asked for, with any argument."""
    label = _IN_WORDS.get(measure.label, measure.label)
    if measure.argument is None:
        return label.replace("{}", "p" if measure.statistic is Statistic.PERCENTILE else measure.symbol)
    return label.format(written(measure.argument, measure.argument_dimension, unit))


def prompt_of(measure: Measure, unit: str | None) -> str:
    """Return what is asked for, with the unit that a plain number is taken to have."""
    title = title_of(measure, unit)
    if measure.dimension is PROBABILITY:
        return f"{title}, from 0 to 1"
    shown = symbol(measure.dimension, unit)
    if not shown:
        return title
    return f"{title}, in {shown}" if measure.dimension is TIME else f"{title}, per {shown.removeprefix('/')}"


def answers_of(model: Model, measures: Sequence[Measure]) -> Iterator[Answer]:
    """Yield the answer to each of these measures."""
    if not isinstance(model, Chain):
        yield from evaluate(model, measures)
        return
    solution = lazy_solution(model)
    complaints = [check.complaint() for check in solution.checks.values() if not check.passed]
    for measure in measures:
        state = int(measure.name.removeprefix(_STATE))
        yield Answer(float(solution.pi[state - 1]), note=" ".join(complaints), doubtful=bool(complaints))
