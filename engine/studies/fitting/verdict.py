"""Assessment of a fit: the model beside a replay of the trace, replays of its halves, and Poisson arrivals."""

from collections.abc import Iterable, Sequence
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


class _Target(NamedTuple):
    """At most this share of the customers may wait longer than `wait`, which is in mean service times."""

    share: float
    wait: float


class _Row(NamedTuple):
    """A row of an assessment's table."""

    label: str
    replay: float
    first_half: float
    second_half: float
    model: float
    poisson: float


_LOADS = 0.3, 0.5, 0.7, 0.9, 0.95
_TARGETS = _Target(0.2, SHORT_WAIT), _Target(0.05, SHORT_WAIT), _Target(0.01, SHORT_WAIT), _Target(0.05, 1.0)
_COLUMNS = "Replay", "1st half", "2nd half", "Model", "Poisson"
_MAX_RATIO = 1.5  # empirical: a mean wait within this factor of the trace's is an acceptable fit
_NEGLIGIBLE_WAIT = 0.02  # in mean service times; a difference in mean wait this small is ignored
_MAX_SERVER_ERROR = 0.1  # a number of servers within this share of the trace's, or within one, is an acceptable fit
_CUSTOMERS = 1_000_000  # simulated with the model's arrivals
_POISSON_CUSTOMERS = 200_000  # fewer are enough, since Poisson arrivals have no slow changes to wait for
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
    rows: list[_Row] = []
    misfits = []
    for load in _LOADS:
        report(_STAGE, len(rows) / len(_LOADS))
        row = _row_of_waits(queue, trace, load, by_size)
        rows.append(row)
        if _waits_part(row.replay, row.model):
            misfits.append(f"{row.model:g} against {row.replay:g} at load {load:g}")
    unfitted = "any row, since the fit takes the service times as constant" if by_size else "this load"
    remarks = (f"* The model was not fitted to {unfitted}.",)

    uneven = max(rows, key=lambda row: _ratio_of_halves(row, _NEGLIGIBLE_WAIT))
    where = f"at load {uneven.label.rstrip('*')}, with mean waits of {uneven.first_half:g} and {uneven.second_half:g}"

    problem = f"The model's mean wait is out by more than a factor of {_MAX_RATIO} from the replay's"
    causes = "Near full load a trace may be too short to show the long run. Otherwise try more phases or another seed."
    if by_size:
        causes += " The model also ignores any correlation of the sizes."
    warnings = _warning(problem, misfits, causes)
    caption = "The mean wait at one server, in mean service times."
    return Assessment(caption, ("Load", *_COLUMNS), _table(rows), remarks, _halves(uneven, where), warnings)


def _row_of_waits(queue: Queue, trace: Trace, load: float, by_size: bool) -> _Row:
    """Return the mean waits of one server at this load, in mean service times."""
    model = queue.replace(load=load)
    waits = []
    for times, service in _whole_and_halves(trace, service_times(trace, load, by_size=by_size)):
        _, mean_wait = Replay(times, service).at(1)
        waits.append(mean_wait)
    waits += [_mean_wait(model), _mean_wait(with_poisson_arrivals(model))]
    in_service_times = [_rounded(wait * trace.rate / load) for wait in waits]
    is_fitted = load in FITTED_LOADS and not by_size
    mark = "" if is_fitted else "*"
    return _Row(f"{load:g}{mark}", *in_service_times)


def _by_servers(queue: Queue, trace: Trace, service: Array, own_wait: bool) -> Assessment:
    """Compare the servers needed for each of _TARGETS, and the mean wait with the queue's own servers."""
    replays = _replays(queue, trace, service)
    rows: dict[_Target, _Row] = {}
    misfits = []
    guess = None
    for target in _TARGETS:
        report(_STAGE, len(rows) / len(_TARGETS))
        whole, first, second, simulated, poisson = replays[target.wait]
        needed = whole.needed(target.share, guess)
        guess = guess or needed  # every later search starts from the first answer
        first_half = first.needed(target.share, needed)
        second_half = second.needed(target.share, needed)
        model = simulated.needed(target.share, needed)
        needed_by_poisson = poisson.needed(target.share, queue.servers)
        label = f"{target.share:.0%} > {target.wait:g}"
        mark = "" if target.wait == SHORT_WAIT else "*"
        rows[target] = _Row(label + mark, needed, first_half, second_half, model, needed_by_poisson)
        if abs(model - needed) > max(_MAX_SERVER_ERROR * needed, 1):
            misfits.append(f"{model:,} against {needed:,} for “{label}”")
    remarks: tuple[str, ...] = ("* The model was not fitted to this target.",)

    problem = f"The servers that the model needs are out by more than {_MAX_SERVER_ERROR:.0%} from the replay's"
    warnings = _warning(problem, misfits, "For such a target trust the replay, or try more phases or another seed.")
    span = trace.times[-1] / queue.law.mean
    if span < _LEAST_SPAN:
        short = f"The trace spans only {span:.2g} mean service times"
        warnings += (f"{short}, so its replay, which starts empty, may need too few servers.",)
    if own_wait:
        sentence, is_misfit = _own_wait(queue, replays[SHORT_WAIT][0])
        if is_misfit:
            advice = "Use this model to choose the servers, not for the waits with this number of them."
            warnings += (f"{sentence} {advice}",)
        else:
            remarks += (sentence,)
    caption = (
        "The servers needed for a target. “5% > 0.1” means that at most 5% of the customers wait over 0.1 mean "
        "service times. The model and Poisson arrivals are simulated."
    )
    table = _table(rows.values())
    return Assessment(caption, ("Target", *_COLUMNS), table, remarks, _halves_by_servers(rows), warnings)


def _replays(queue: Queue, trace: Trace, service: Array) -> dict[float, list[Replay]]:
    """Return a replay for each of _COLUMNS, by the wait of a target."""
    sources = [
        *_whole_and_halves(trace, service),
        _customers(queue, _CUSTOMERS),
        _customers(with_poisson_arrivals(queue), _POISSON_CUSTOMERS),
    ]
    replays = {}
    for target in _TARGETS:
        within = target.wait * queue.law.mean
        replays[target.wait] = [Replay(times, durations, within) for times, durations in sources]
    return replays


def _halves_by_servers(rows: dict[_Target, _Row]) -> str:
    target = max(rows, key=lambda target: _ratio_of_halves(rows[target]))
    row = rows[target]
    where = f"where {target.share:.0%} may wait over {target.wait:g} mean service times"
    return _halves(row, f"{where}: they need {row.first_half:,} and {row.second_half:,} servers")


def _own_wait(queue: Queue, replay: Replay) -> tuple[str, bool]:
    """Return a sentence on the mean waits with the queue's own servers, and whether the model and the replay part."""
    with muted():
        simulated = simulated_run(queue, _CUSTOMERS, _SEED).wait.mean()
    _, mean_wait = replay.at(queue.servers)
    unit = queue.law.mean
    replayed = _rounded(mean_wait / unit)
    model = _rounded(float(simulated.value) / unit)
    low = _rounded(float(simulated.low) / unit)
    high = _rounded(float(simulated.high) / unit)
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
    draw_gaps = interarrival_sampler(queue.arrivals.D, rng)
    times = np.cumsum(draw_gaps(count))
    return times, queue.law.sample(count, rng)


def _mean_wait(queue: Queue) -> float:
    with muted():
        return next(evaluate(queue, [queue.measures["mean_wait"]])).value


def _waits_part(replayed: float, model: float) -> bool:
    lowest = replayed / _MAX_RATIO - _NEGLIGIBLE_WAIT
    highest = replayed * _MAX_RATIO + _NEGLIGIBLE_WAIT
    return not lowest <= model <= highest


def _table(rows: Iterable[_Row]) -> list[tuple[Any, ...]]:
    return [tuple(row) for row in rows]


def _halves(most_uneven: _Row, where: str) -> str:
    if most_uneven.first_half == most_uneven.second_half:
        return "The two halves of the trace give the same results."
    return f"The two halves of the trace differ most {where}. Expect no forecast from it to be closer than that."


def _warning(problem: str, cases: Sequence[str], advice: str) -> tuple[str, ...]:
    return (f"{problem}: {', '.join(cases)}. {advice}",) if cases else ()


def _ratio_of_halves(row: _Row, offset: float = 0.0) -> float:
    """Return the larger half's number over the smaller's, after an offset is added to both."""
    halves = row.first_half + offset, row.second_half + offset
    return max(halves) / min(halves)


def _rounded(wait: float) -> float:
    """Round a wait in mean service times to three digits, and to at most four decimals."""
    return round(float(f"{wait:.3g}"), 4)
