"""Fitting of a MAP or BMAP to a trace, so that a queue has the waits that a replay of the trace has.

`one_server` and `many_servers` are the two fits, and `search` is the least squares that they share. `verdict` judges
the result.
"""

import numpy as np

from ...arrivals.families import Poisson
from ...arrivals.trace import Trace
from ...core import ModelError, UnstableError, limits, one_blas_thread, report, validate
from ...queues.model import Queue
from ...service.discrete import Deterministic
from . import many_servers, one_server
from .replay import Replay
from .sizes import default_servers, service_times, size_law

DEFAULT_ORDER = 10


@one_blas_thread()
def fit(
    trace: Trace,
    order: int = DEFAULT_ORDER,
    *,
    seed: int = 0,
    load: float | None = 0.5,
    by_size: bool = False,
    servers: int | None = None,
) -> Queue:
    """Fit a Markovian arrival process to a trace, and return a queue with those arrivals.

    The parameters are found by least squares, so that the model has the waits of a replay of the trace. The arrival
    rate is matched exactly, and equal time stamps become batches.

    For one server, each interarrival time is Erlang distributed, and a hidden Markov chain chooses its Erlang branch
    (the ER-CHMM of Okamura and Dohi). The waits are matched at loads from 0.15 to 0.9, with constant service times.
    The interarrival distribution, its autocorrelation and the dispersion of counts have smaller weights.

    For several servers, a Markov chain moves the arrival rate between levels. What is matched is the number of
    servers with which a given share of the customers, from 50% to 0.5%, waits over a tenth of a mean service time.
    These arrivals suit the queue's own service times, so fit again if those change much.

    Parameters
    ----------
    trace : Trace
        The recorded arrivals.
    order : int, default 10
        The number of phases, from 1 to 24.
    seed : int, default 0
        The seed of the random starting points. The same seed gives the same fit.
    load : float or None, default 0.5
        The load of the returned queue. With None and `by_size`, any durations or else the sizes are the service
        times, unscaled, in the trace's unit of time.
    by_size : bool, default False
        If true, the service law is the distribution of the trace's sizes, scaled to give the load. Otherwise
        service times are constant. A missing size is drawn from the known ones.
    servers : int, optional
        The number of servers. The default is 1, or with ``load=None`` the fewest that keep the load below 0.9.
        With one server and a given load, neither `load` nor `by_size` affects the fitted arrivals.

    Returns
    -------
    Queue
        A queue whose `arrivals` are the fitted BMAP, in the trace's unit of time.

    Raises
    ------
    ModelError
        If an argument is invalid, or `by_size` is true and the trace has no sizes; or if, with ``load=None``, the
        service times overload the servers.
    SolverError
        If no starting point leads to a model that can be solved.

    References
    ----------
    H. Okamura and T. Dohi, "Faster maximum likelihood estimation algorithms for Markovian arrival processes", 2009.
    The family of models is theirs; the objective is not their likelihood.

    Examples
    --------
    A Poisson trace gives nearly the M/D/1 queue, whose mean wait at load 0.5 is half a service time.

    >>> from spectralq import engine
    >>> import numpy as np
    >>> trace = engine.Trace(np.random.default_rng(0).exponential(size=20_000).cumsum())
    >>> queue = engine.fit(trace, order=2, load=0.5)
    >>> queue.arrivals.phases, round(queue.arrivals.arrival_rate / trace.rate, 6)
    (2, 1.0)
    >>> print(f"{engine.solve(queue).mean_wait / queue.scaled_service.mean:.1f}")
    0.5

    Measured durations stay as they are, and get enough servers.

    >>> log = engine.Trace(trace.times, np.full(20_000, 12.0), time_unit="s")
    >>> pool = engine.fit(log, order=1, by_size=True, load=None)
    >>> pool.servers, pool.service.mean, pool.time_unit
    (14, 12.0, 's')
    """
    if not isinstance(trace, Trace):
        raise ModelError("trace", f"must be a Trace, such as load_trace() returns, not {validate.describe(trace)}")
    order = validate.whole("order", order, 1, limits.FIT_ORDER)
    seed = validate.whole("seed", seed, 0, 2**32)
    if trace.batches.max() > limits.BATCH_SIZE:
        raise ModelError("times", f"more than {limits.BATCH_SIZE:,} are equal; the time stamps are too coarse")
    if load is None and not by_size:
        raise ModelError("load", "can be None only with by_size=True, which takes the sizes as the service times")
    if load is None and trace.durations is not None:
        trace = Trace(trace.times, trace.durations, time_unit=trace.time_unit)
    law = size_law(trace) if by_size else Deterministic()
    if servers is not None:
        servers = validate.whole("servers", servers, 1, limits.SERVERS)
    if load is None:
        servers = _enough_servers(trace, law.mean, servers)
    elif servers is None:
        servers = 1
    queue = Queue(Poisson(trace.rate), law, load, servers=servers, time_unit=trace.time_unit)
    report("Computing the statistics of the trace", 0)
    rng = np.random.default_rng(seed)
    service = service_times(trace, queue.load, by_size=by_size, servers=servers)
    replay = Replay(trace.times, service)
    if many_servers.applies(queue, replay):
        return queue.replace(arrivals=many_servers.fitted(trace, replay, queue.law, order, rng))
    return queue.replace(arrivals=one_server.fitted(trace, order, rng))


def _enough_servers(trace: Trace, duration: float, given: int | None) -> int:
    """Return the number of servers for durations of this mean: the given one if it is enough, or else the default."""
    busy = trace.rate * duration
    fewest = default_servers(busy)
    work = f"durations of mean {duration:.4g} at the arrival rate {trace.rate:.4g} keep {busy:,.6g} servers busy"
    if busy >= limits.SERVERS or (given is None and fewest > limits.SERVERS):
        hint = "Are the durations in another unit than the times?"
        raise ModelError("sizes", f"{work}, and so need more than the limit of {limits.SERVERS:,}. {hint}")
    if given is not None and busy >= given:
        needed = int(busy) + 1
        raise UnstableError("servers", f"{work}, so {given:,} would be overloaded; at least {needed:,} are needed")
    return given or fewest
