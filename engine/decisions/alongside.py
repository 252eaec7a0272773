"""What a queue's decision is compared with: Erlang's answer, a replay, the growth absorbed and the present state."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..arrivals.families import Poisson
from ..arrivals.trace import Trace
from ..core import Effort, Model, Statistic, one_blas_thread
from ..queues.model import Queue
from ..service.gamma import Exponential
from ..studies.fitting.replay import Replay
from ..studies.fitting.sizes import all_sizes
from ..studies.outcome import Sizing
from ..studies.search import Search
from ..studies.trials import Target
from .joint import search_together
from .questions import Decision, Question, Results, with_those_who_leave

_HEADROOM_ACCURACY = 0.005  # relative; the growth that is absorbed is told in whole percents
_IN_ERLANGS_MODELS = "servers", "capacity", "patience"
_REPLAYED = "wait_tail", "service_level", "wait_probability", "sojourn_tail"


class Context(NamedTuple):
    """What a queue's decision is compared with. Each is None or empty where it does not apply.

    Attributes
    ----------
    erlang : Sizing
        The search with Poisson arrivals and exponential service. For servers these are Erlang's formulas: C, in which
        nobody leaves, or B for the loss without a waiting room.
    headroom : Sizing
        The search for the factor by which the traffic may grow, with the servers or the capacity of the answer.
    present : tuple of Measure and Answer
        Unless the servers are sized, the first target's measure for the model as it is, and the notable shares who
        are lost or give up. A tail of a time is turned into the percentile.
    """

    erlang: Sizing | None = None
    headroom: Sizing | None = None
    present: Results = ()


@one_blas_thread()
def context(decision: Decision) -> Context:
    """Compute what a queue's decision is compared with."""
    question = decision.question
    queue = question.subject
    if not isinstance(queue, Queue):
        return Context()
    present = () if question.parameter == "servers" else _present(question, queue)
    return Context(_by_erlang(question, queue), _headroom(decision, queue), present)


def replayed(question: Question, trace: Trace) -> int | None:
    """Return the servers that a replay of the trace needs, or None unless the one target is a share that is late.

    The durations are scaled to the queue's mean service time, and growth shortens the gaps. The result is 0 if the
    durations alone miss a target for the response time.
    """
    queue = question.subject
    (measure, bound), *others = question.targets
    if others or question.parameter != "servers" or not isinstance(queue, Queue):
        return None
    if queue.unhandled({"servers"}) or measure.name not in _REPLAYED or trace.sizes is None:
        return None
    durations = all_sizes(trace)
    service = durations * queue.law.mean / durations.mean()
    share = 1 - bound if measure.larger_is_better else bound
    longest_wait = np.full(len(service), measure.argument or 0, float)
    if measure.quantity == "sojourn":
        longest_wait -= service
    if np.mean(longest_wait < 0) > share:
        return 0
    arrival_times = trace.times / (1 + question.growth)
    return Replay(arrival_times, service, longest_wait).needed(share)


def _search(
    queue: Queue, name: str, targets: Sequence[Target], build: Callable[..., Model], **options: float
) -> Sizing:
    """Search without long simulations, which a comparison is not worth."""
    searches = {target: Search(queue, name, target, build, effort=Effort.QUICK, **options) for target in targets}
    return search_together(searches, queue.parameter(name).whole).search


def _headroom(decision: Decision, queue: Queue) -> Sizing | None:
    question = decision.question
    if decision.search.value is None or question.parameter not in ("servers", "capacity"):
        return None
    sized = queue.sized_to(question.parameter, decision.search.value)

    def at_answer(changes: Mapping[str, float], hold: str) -> Model:
        return question.model_at({**sized, **changes}, hold)

    return _search(queue, "traffic", question.targets, at_answer, accuracy=_HEADROOM_ACCURACY)


def _by_erlang(question: Question, queue: Queue) -> Sizing | None:
    name = question.parameter
    is_erlang_c = name == "servers" and not queue.is_loss_system
    is_erlangs_already = isinstance(queue.arrivals, Poisson) and isinstance(queue.service, Exponential)
    if is_erlangs_already and name != "servers":
        return None
    targets = list(question.targets)
    if is_erlang_c:  # nobody is lost or gives up in that model
        targets = [target for target in targets if not target.measure.is_share_unserved]
    if not targets or queue.unhandled(_IN_ERLANGS_MODELS):
        return None

    def simplified(changes: Mapping[str, float], hold: str) -> Model:
        simple = queue.replace(service=Exponential(queue.scaled_service.mean), load=None)
        model = simple.varied_with_poisson(question.grown(changes), hold)
        return model.replace(capacity=None, patience=None) if is_erlang_c else model

    return _search(queue, name, targets, simplified)


def _present(question: Question, queue: Queue) -> Results:
    measure, bound = question.targets[0]
    if measure.statistic is Statistic.TAIL and measure.quantity in ("wait", "sojourn"):
        measure = queue.measures[f"{measure.quantity}_percentile"].at(100 * (1 - bound))
    return with_those_who_leave(queue, measure)
