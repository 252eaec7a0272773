"""A question of sizing with several targets and growth, and the decision that answers it."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from ..core import Answer, Effort, Measure, Model, ModelError, Statistic, Subject, muted, one_blas_thread, validate
from ..queues.model import Queue
from ..routes import evaluate
from ..studies.outcome import Sizing
from ..studies.scan import Scan, is_scanned
from ..studies.search import Search
from ..studies.sizing import checked_target
from ..studies.trials import TAIL_TOLERANCE, Target
from .joint import possible_and_enough, search_together

_LEAST_GROWTH = -0.99  # some of the traffic must remain
_MOST_GROWTH = 1000
_NOTABLE_SHARE = 1e-3  # if so many are lost or give up, that is told even though no target asks about it

Results = tuple[tuple[Measure, Answer], ...]


class Question(NamedTuple):
    """Which value of a parameter meets all the targets, after the traffic has grown by the fraction `growth`."""

    subject: Subject
    parameter: str
    targets: tuple[Target, ...]
    growth: float = 0.0

    @property
    def is_scanned(self) -> bool:
        """Whether the parameter's whole range is scanned, because the measures may rise and fall."""
        return is_scanned(self.subject.parameter(self.parameter))

    def model_at(self, changes: Mapping[str, float], hold: str | None = "speed") -> Model:
        """Return the model with these changes, and with its traffic grown."""
        return self.subject.varied(self.grown(changes), hold)

    def grown(self, changes: Mapping[str, float]) -> dict[str, float]:
        """Add the growth of the traffic to some changes."""
        grown = dict(changes)
        if self.growth:
            grown["traffic"] = changes.get("traffic", 1) * (1 + self.growth)
        return grown


class Point(NamedTuple):
    """A value of the parameter, with what some measures come to there. It has none if the model is unstable."""

    value: float
    results: Results


class Decision(NamedTuple):
    """The answer to a question.

    Attributes
    ----------
    search : Sizing
        The search for `binding`, the target that needs the most. Its `value` and `between` hold for all the targets.
    met : Point or None
        Each target's measure at the first value that surely meets them all.
    missed : Point or None
        The same at the nearest whole value that was not shown to.
    conflict : Point or None
        The measure of another target that is not shown to be met at the value that the binding one needs.
    utilisation : Answer or None
        The share of the time that a server is busy, where the targets are met.
    leaving : tuple of Measure and Answer
        The shares who are lost or give up there, if they are notable and no target limits them.
    """

    question: Question
    binding: Target
    search: Sizing
    met: Point | None = None
    missed: Point | None = None
    conflict: Point | None = None
    utilisation: Answer | None = None
    leaving: Results = ()


def ask(
    subject: Subject,
    parameter: str,
    targets: Sequence[tuple[str, float]],
    growth: float = 0.0,
    at_least: Collection[int] = (),
) -> Question:
    """Validate a question. `at_least` has the places, from 0, of the targets that are least values.

    A percentile becomes a tail, which needs the distribution at one point only.
    """
    tails = {tail.quantity: tail for tail in subject.measures.values() if tail.statistic is Statistic.TAIL}
    checked = []
    for place, (name, limit) in enumerate(targets):
        target = checked_target(subject, parameter, name, limit, at_least=place in at_least)
        measure, bound = target
        if measure.statistic is Statistic.PERCENTILE and measure.quantity in tails:
            target = Target(tails[measure.quantity].at(bound), measure.tail_probability)
        checked.append(target)
    if growth and not isinstance(subject, Queue):
        instead = "a rate" if is_scanned(subject.parameter(parameter)) else "the load"
        raise ModelError("growth", f"applies only to a queue without classes; for this model, change {instead}")
    growth = validate.number("growth", growth, _LEAST_GROWTH, _MOST_GROWTH)
    return Question(subject, parameter, tuple(checked), growth)


@one_blas_thread()
def decide(question: Question) -> Decision:
    """Find the value that meets all the targets, and what it and its neighbour give."""
    if question.is_scanned:
        return _by_scan(question)
    subject = question.subject
    name = question.parameter
    whole = subject.parameter(name).whole
    searches = {target: Search(subject, name, target, question.model_at) for target in question.targets}
    binding, sizing, conflict = search_together(searches, whole)

    def point(value: float, targets: Sequence[Target] = question.targets) -> Point:
        try:
            question.model_at(subject.sized_to(name, value)).require_stable()
        except ModelError:
            return Point(value, ())
        results = tuple((target.measure, searches[target].answer_at(value)) for target in targets)
        return Point(value, results)

    decision = Decision(question, binding, sizing)
    if conflict:
        other, value = conflict
        return decision._replace(conflict=point(value, [other]))
    if sizing.value is None and sizing.between is None:
        return decision
    sign = searches[binding].sign
    enough = possible_and_enough(sizing, sign).enough
    if not 0 < enough < math.inf:
        return decision
    decision = decision._replace(met=point(enough))
    one_short = enough - sign
    neighbour = one_short if sizing.value is not None and one_short in sizing.tried else sizing.missed
    if whole and neighbour is not None:
        decision = decision._replace(missed=point(neighbour))
    model = question.model_at(subject.sized_to(name, enough))
    if not isinstance(model, Queue):
        return decision
    limited = [target.measure for target in question.targets]
    (_, utilisation), *shares = with_those_who_leave(model, model.measures["utilisation"])
    leaving = tuple((measure, share) for measure, share in shares if measure not in limited)
    return decision._replace(utilisation=utilisation, leaving=leaving)


def _by_scan(question: Question) -> Decision:
    scan = Scan(question.subject, question.parameter, question.targets)
    sizing = scan.run()
    decision = Decision(question, question.targets[0], sizing)
    if sizing.value is None:
        return decision
    decision = decision._replace(met=Point(sizing.value, scan.results_at(sizing.value)))
    if sizing.missed is None or not question.subject.parameter(question.parameter).whole:
        return decision
    return decision._replace(missed=Point(sizing.missed, scan.results_at(sizing.missed)))


def with_those_who_leave(queue: Queue, measure: Measure) -> Results:
    """Return a measure, followed by each share who are lost or give up that is notable."""
    ways_to_leave = [other for other in queue.offered_measures() if other.is_share_unserved and other != measure]
    with muted():
        answer, *shares = evaluate(queue, [measure, *ways_to_leave], TAIL_TOLERANCE, effort=Effort.QUICK)
    notable = [(way, share) for way, share in zip(ways_to_leave, shares, strict=True) if share.value >= _NOTABLE_SHARE]
    return ((measure, answer), *notable)
