"""A sizing with what a decision needs: several targets, growth, the utilisation, Erlang's answer and the headroom."""

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from ..arrivals.families import Poisson
from ..arrivals.trace import Trace
from ..core import Answer, Measure, Model, ModelError, Statistic, Subject, evaluate, muted, one_blas_thread, validate
from ..queues.model import Queue
from ..service.gamma import Exponential
from ..studies.fitting.replay import Replay
from ..studies.fitting.sizes import all_sizes
from ..studies.outcome import Sizing
from ..studies.search import Search
from ..studies.sizing import checked_target
from ..studies.trials import TAIL_TOLERANCE

_HEADROOM_ACCURACY = 0.005  # relative; the growth that is absorbed is told in whole percents
_MOST_GROWTH = 1000


class Target(NamedTuple):
    """A measure, with the largest value that it may have, or the least if larger is better."""

    measure: Measure
    bound: float


class Question(NamedTuple):
    """Which value of a parameter meets all the targets, after the traffic has grown by the fraction `growth`."""

    subject: Subject
    parameter: str
    targets: tuple[Target, ...]
    growth: float = 0.0

    def model_at(self, changes: Mapping[str, float], hold: str | None = "speed") -> Model:
        """Return the model with these changes, and with its traffic grown."""
        return self.subject.varied(self.grown(changes), hold)

    def grown(self, changes: Mapping[str, float]) -> dict[str, float]:
        """Add the growth of the traffic to some changes."""
        return {**changes, "traffic": changes.get("traffic", 1) * (1 + self.growth)} if self.growth else {**changes}


class Decision(NamedTuple):
    """The answer to a question.

    Attributes
    ----------
    search : Sizing
        The search for `binding`, the target that needs the most. Its `value` is the answer.
    met, missed : tuple of Answer
        Each target's measure at the answer, and at the nearest whole value that misses. They are empty if there is no
        such value, or it is unstable.
    utilisation : float or None
        The share of the time that a server is busy, at the answer.
    """

    question: Question
    binding: Target
    search: Sizing
    met: tuple[Answer, ...] = ()
    missed: tuple[Answer, ...] = ()
    utilisation: float | None = None


class Context(NamedTuple):
    """What a queue's decision is compared with. Each is None where it does not apply.

    Attributes
    ----------
    erlang : Sizing
        The search with Poisson arrivals and exponential service. For servers these are Erlang's formulas: C, in which
        nobody leaves, or B for the loss without a waiting room.
    headroom : Sizing
        The search for the factor by which the traffic may grow, with the servers or the capacity of the answer.
    present : tuple of Measure and Answer
        Unless the servers are sized, the first target's measure for the model as it is. A tail of a time is
        turned into the percentile.
    """

    erlang: Sizing | None = None
    headroom: Sizing | None = None
    present: tuple[Measure, Answer] | None = None


def ask(subject: Subject, parameter: str, targets: Sequence[tuple[str, float]], growth: float = 0.0) -> Question:
    """Validate a question. A percentile becomes a tail, which needs the distribution at one point only."""
    tails = {one.quantity: one for one in subject.measures.values() if one.statistic is Statistic.TAIL}
    checked = []
    for measure, bound in (checked_target(subject, parameter, *target) for target in targets):
        as_tail = measure.statistic is Statistic.PERCENTILE and measure.quantity in tails
        checked.append(
            Target(tails[measure.quantity].at(bound), measure.tail_probability) if as_tail else Target(measure, bound)
        )
    if growth and not isinstance(subject, Queue):
        raise ModelError("growth", "applies only to a queue without classes; for this model, change the load")
    return Question(subject, parameter, tuple(checked), validate.number("growth", growth, -0.99, _MOST_GROWTH))


@one_blas_thread()
def decide(question: Question) -> Decision:
    """Size for each target, and keep the answer that meets them all."""
    subject, name = question.subject, question.parameter
    searches = {target: Search(subject, name, *target, question.model_at).run() for target in question.targets}
    binding = _most_demanding(subject, name, searches)
    found = searches[binding]
    if found.value is None:
        return Decision(question, binding, found)

    def results(value: float) -> tuple[Answer, ...]:
        with suppress(ModelError):
            model = question.model_at(subject.sized_to(name, value))
            return tuple(_measured(model, target, searches[target], value) for target in question.targets)
        return ()

    missed = results(found.missed) if found.missed is not None and subject.parameter(name).whole else ()
    model = question.model_at(subject.sized_to(name, found.value))
    return Decision(question, binding, found, results(found.value), missed, _utilisation(model))


@one_blas_thread()
def context(decision: Decision) -> Context:
    """Compute what a queue's decision is compared with."""
    question, value = decision.question, decision.search.value
    queue, name = question.subject, question.parameter
    if not isinstance(queue, Queue):
        return Context()
    headroom = None
    if value is not None and name in ("servers", "capacity"):
        sized = queue.sized_to(name, value)

        def at_answer(changes: Mapping[str, float], hold: str) -> Model:
            return question.model_at({**sized, **changes}, hold)

        searches = {
            one: Search(queue, "traffic", *one, at_answer, _HEADROOM_ACCURACY).run() for one in question.targets
        }
        headroom = searches[_most_demanding(queue, "traffic", searches)]
    return Context(_by_erlang(question, queue), headroom, None if name == "servers" else _present(question, queue))


def replayed(question: Question, trace: Trace) -> int | None:
    """Return the servers that a replay of the trace needs, or None unless the one target is a share that waits long.

    The durations are scaled to the queue's mean service time, and growth shortens the gaps.
    """
    queue, ((measure, bound), *others) = question.subject, question.targets
    if others or question.parameter != "servers" or not isinstance(queue, Queue) or queue.is_always_stable:
        return None
    if measure.name not in ("wait_tail", "service_level", "wait_probability") or trace.sizes is None:
        return None
    service = all_sizes(trace)
    replay = Replay(
        trace.times / (1 + question.growth), service * queue.law.mean / service.mean(), measure.argument or 0
    )
    return replay.needed(1 - bound if measure.larger_is_better else bound)


def _most_demanding(subject: Subject, name: str, searches: dict[Target, Sizing]) -> Target:
    """Return a target that cannot be met, or else the one that needs the most resources or allows the least traffic."""
    sign = -1 if subject.parameter(name).field.lowers == "nothing" else 1
    return max(searches, key=lambda one: math.inf if (value := searches[one].value) is None else sign * value)


def _measured(model: Model, target: Target, search: Sizing, value: float) -> Answer:
    if value in search.tried and math.isfinite(search.tried[value]):
        model.require_stable()
        return Answer(search.tried[value], interval=search.intervals.get(value))
    with muted():
        return next(evaluate(model, [target.measure], TAIL_TOLERANCE, target.bound))


def _utilisation(model: Model) -> float | None:
    """Return the load that is carried. Those who are lost or give up bring no work."""
    if not isinstance(model, Queue):
        return None
    leaving = [one for one in model.measures.values() if one.needs and getattr(model, one.needs)]
    with muted():
        shares = [next(evaluate(model, [one], TAIL_TOLERANCE, 1.0)).value for one in leaving]
    return min(model.rho * (1 - sum(0 if math.isnan(share) else share for share in shares)), 1.0)


def _by_erlang(question: Question, queue: Queue) -> Sizing | None:
    name, targets = question.parameter, question.targets
    is_c = name == "servers" and queue.capacity != queue.servers
    is_erlangs = isinstance(queue.arrivals, Poisson) and isinstance(queue.service, Exponential)
    if (is_erlangs and name != "servers") or not (
        targets := tuple(one for one in targets if not (is_c and one.measure.needs))
    ):
        return None

    def simplified(changes: Mapping[str, float], hold: str) -> Model:
        simple = queue.replace(service=Exponential(queue.scaled_service.mean), load=None)
        model = simple.varied_with_poisson(question.grown(changes), hold)
        return model.replace(capacity=None, patience=None) if is_c else model

    searches = {one: Search(queue, name, *one, simplified).run() for one in targets}
    return searches[_most_demanding(queue, name, searches)]


def _present(question: Question, queue: Queue) -> tuple[Measure, Answer]:
    measure, bound = question.targets[0]
    if measure.name == "wait_tail":
        measure = queue.measures["wait_percentile"].at(100 * (1 - bound))
    with muted():
        return measure, next(evaluate(queue, [measure], TAIL_TOLERANCE))
