"""Assessment of a fit: the model beside a replay of the trace, replays of its halves, and Poisson arrivals."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...arrivals.trace import Trace
from ...core import Array, counted, muted, one_blas_thread, report
from ...numerics.paths import interarrival_sampler
from ...queues.model import Queue
from ...routes import evaluate, simulated_run
from ..curves import with_poisson_arrivals
from . import many_servers
from .objective import FITTED_LOADS
from .replay import SHORT_WAIT, Replay
from .sizes import service_times

_LOADS = 0.3, 0.5, 0.7, 0.9, 0.95
_TARGETS = (0.2, SHORT_WAIT), (0.05, SHORT_WAIT), (0.01, SHORT_WAIT), (0.05, 1.0)  # (share, wait in mean service times)
_COLUMNS = "Replay", "1st half", "2nd half", "Model", "Poisson"
_MAX_RATIO = 1.5  # empirical: a mean wait within this factor of the trace's is an acceptable fit
_NEGLIGIBLE = 0.02  # in mean service times; a difference in mean wait this small is ignored
_MAX_SERVER_ERROR = 0.1  # a number of servers within this share of the trace's, or within one, is an acceptable fit
_CUSTOMERS, _POISSON_CUSTOMERS = 1_000_000, 200_000  # simulated; Poisson arrivals have no slow changes to wait for
_LEAST_SPAN = 10  # in mean service times; in a shorter replay the servers are filling for much of the time
_SEED = 0
_STAGE = "Comparing the model with the trace"


class Assessment(NamedTuple):
    """A comparison of a fitted model with its trace, in plain text that is ready to be shown.

    Attributes
    ----------
    caption : str
        What the table's numbers are.
    columns : tuple of str
        The six headings.
    rows : list of tuple
        A label, and then a rounded number for each of the replay, the first and second halves of the trace's span,
        the model, and Poisson arrivals. The label ends in an asterisk if the model was not fitted to that row.
    remarks : tuple of str
        What was not fitted, and how the model's own waits compare.
    halves : str
        How far the halves differ.
    warnings : tuple of str
        Where the model and the replay part.
    """

    caption: str
    columns: tuple[str, ...]
    rows: list[tuple[Any, ...]]
    remarks: tuple[str, ...]
    halves: str
    warnings: tuple[str, ...]


@one_blas_thread()
def assess(queue: Queue, trace: Trace, by_size: bool, *, own_wait: bool = True) -> Assessment:
    """Compare a fitted queue with a replay of its trace, whose service times follow the sizes if `by_size`.

    A fit for one server is judged by its mean waits, and a fit for many by the servers that it needs and, with
    `own_wait`, by the mean wait with its own number of them.

    >>> from spectralq import engine
    >>> clockwork = engine.Trace(np.arange(1000))
    >>> assess(engine.Queue(engine.Poisson(1), engine.Deterministic(), 0.5), clockwork, False).rows[1]
    ('0.5', 0.0, 0.0, 0.0, 0.5, 0.5)
    """
    report(_STAGE, 0)
    service = service_times(trace, queue.rho, by_size=by_size, servers=queue.servers)
    if many_servers.applies(queue, Replay(trace.times, service)):
        return _by_servers(queue, trace, service, own_wait)
    return _by_waits(queue, trace, by_size and trace.sizes is not None)


def _by_waits(queue: Queue, trace: Trace, by_size: bool) -> Assessment:
    """Compare the mean waits of one server at each of _LOADS."""
    rows, far = list[tuple[Any, ...]](), []
    for load in _LOADS:
        report(_STAGE, len(rows) / len(_LOADS))
        model, service = queue.replace(load=load), service_times(trace, load, by_size=by_size)
        replayed = [Replay(*part).at(1)[1] for part in _whole_and_halves(trace, service)]
        solved = [_mean_wait(one) for one in (model, with_poisson_arrivals(model))]
        waits = [_rounded(wait * trace.rate / load) for wait in replayed + solved]
        rows.append((f"{load:g}" + ("*" if by_size or load not in FITTED_LOADS else ""), *waits))
        if _waits_part(waits[0], waits[3]):
            far.append(f"{waits[3]:g} against {waits[0]:g} at load {load:g}")
    label, _, first, second, *_ = max(rows, key=lambda row: _ratio(row[2] + _NEGLIGIBLE, row[3] + _NEGLIGIBLE))
    unfitted = "any row, since the fit takes the service times as constant" if by_size else "this load"
    remarks = (f"* The model was not fitted to {unfitted}.",)
    halves = _halves(f"at load {label.rstrip('*')}, with mean waits of {first:g} and {second:g}", first == second)
    causes = "Near full load a trace may be too short to show the long run. Otherwise try more phases or another seed."
    causes += " The model also ignores any correlation of the sizes." if by_size else ""
    problem = f"The model's mean wait is out by more than a factor of {_MAX_RATIO} from the replay's"
    caption = "The mean wait at one server, in mean service times."
    return Assessment(caption, ("Load", *_COLUMNS), rows, remarks, halves, _warning(problem, far, causes))


def _by_servers(queue: Queue, trace: Trace, service: Array, own_wait: bool) -> Assessment:
    """Compare the servers needed for each of _TARGETS, and the mean wait with the queue's own servers."""
    simulated = _customers(queue, _CUSTOMERS), _customers(with_poisson_arrivals(queue), _POISSON_CUSTOMERS)
    sources, unit = [*_whole_and_halves(trace, service), *simulated], queue.law.mean
    replays = {wait: [Replay(*source, wait * unit) for source in sources] for _, wait in _TARGETS}
    rows, far = list[tuple[Any, ...]](), []
    for share, wait in _TARGETS:
        report(_STAGE, len(rows) / len(_TARGETS))
        (whole, *alike, poisson), label = replays[wait], f"{share:.0%} > {wait:g}"
        guess = whole.needed(share, rows[0][1] if rows else None)
        needed = [guess, *(replay.needed(share, guess) for replay in alike), poisson.needed(share, queue.servers)]
        rows.append((label + ("" if wait == SHORT_WAIT else "*"), *needed))
        if abs(needed[3] - needed[0]) > max(_MAX_SERVER_ERROR * needed[0], 1):
            far.append(f"{needed[3]:,} against {needed[0]:,} for “{label}”")
    label, _, first, second, *_ = max(rows, key=lambda row: _ratio(row[2], row[3]))
    remarks: tuple[str, ...] = ("* The model was not fitted to this target.",)
    share, wait = _TARGETS[[row[0] for row in rows].index(label)]
    where = f"where {share:.0%} may wait over {wait:g} mean service times: they need {first:,} and {second:,} servers"
    halves = _halves(where, first == second)
    problem = f"The servers that the model needs are out by more than {_MAX_SERVER_ERROR:.0%} from the replay's"
    warnings = _warning(problem, far, "For such a target trust the replay, or try more phases or another seed.")
    if (span := trace.times[-1] / unit) < _LEAST_SPAN:
        short = f"The trace spans only {span:.2g} mean service times"
        warnings += (f"{short}, so its replay, which starts empty, may need too few servers.",)
    sentence, parts = _own_wait(queue, replays[SHORT_WAIT][0]) if own_wait else ("", False)
    if parts:
        warnings += (f"{sentence} Use this model to choose the servers, not for the waits with this number of them.",)
    elif sentence:
        remarks += (sentence,)
    caption = (
        "The servers needed for a target. “5% > 0.1” means that at most 5% of the customers wait over 0.1 mean "
        "service times. The model and Poisson arrivals are simulated."
    )
    return Assessment(caption, ("Target", *_COLUMNS), rows, remarks, halves, warnings)


def _own_wait(queue: Queue, replay: Replay) -> tuple[str, bool]:
    """Return a sentence on the mean waits with the queue's own servers, and whether the model and the replay part."""
    with muted():
        simulated = map(float, simulated_run(queue, _CUSTOMERS, _SEED).wait.mean()[:3])
    replayed, model, low, high = (_rounded(wait / queue.law.mean) for wait in (replay.at(queue.servers)[1], *simulated))
    sentence = (
        f"With {counted(queue.servers, 'server')}, the mean wait is {replayed:g} mean service times in the replay and "
        f"{model:g} in the model (simulated, 95% interval {low:g} to {high:g})."
    )
    return sentence, _waits_part(replayed, model)


def _whole_and_halves(trace: Trace, service: Array) -> list[tuple[Array, Array]]:
    """Return the arrival and service times of the trace, and of the first and second halves of its span."""
    middle = np.searchsorted(trace.times, trace.times[-1] / 2)
    return [(trace.times[part], service[part]) for part in (slice(None), slice(middle), slice(middle, None))]


def _customers(queue: Queue, count: int) -> tuple[Array, Array]:
    """Return simulated arrival and service times."""
    rng = np.random.default_rng(_SEED)
    return np.cumsum(interarrival_sampler(queue.arrivals.D, rng)(count)), queue.law.sample(count, rng)


def _mean_wait(queue: Queue) -> float:
    with muted():
        return next(evaluate(queue, [queue.measures["mean_wait"]])).value


def _waits_part(replayed: float, model: float) -> bool:
    return not replayed / _MAX_RATIO - _NEGLIGIBLE <= model <= replayed * _MAX_RATIO + _NEGLIGIBLE


def _halves(where: str, alike: bool) -> str:
    if alike:
        return "The two halves of the trace give the same results."
    return f"The two halves of the trace differ most {where}. Expect no forecast from it to be closer than that."


def _warning(problem: str, cases: Sequence[str], advice: str) -> tuple[str, ...]:
    return (f"{problem}: {', '.join(cases)}. {advice}",) if cases else ()


def _ratio(one: float, other: float) -> float:
    return max(one, other) / min(one, other)


def _rounded(wait: float) -> float:
    """Round a wait in mean service times to three digits, and to at most four decimals."""
    return round(float(f"{wait:.3g}"), 4)
