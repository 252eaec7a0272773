"""Seeded sizings by simulation, each judged by an exact solver or by long runs of a separate, plain simulator."""

import math
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

import engine
from engine import Queue
from engine.core import UnstableError, muted, one_blas_thread
from engine.queues import ServiceLaw
from engine.routes import choose_solver, evaluate
from engine.routes.table import ROUTES
from engine.studies.sizing import checked_target
from engine.studies.trials import Target, Verdict

from .plain_queue import estimate

_TWO_KINDS = engine.Hyperexponential([0.9, 0.1], [1.8, 0.2])
_EXACT_LAWS = engine.Exponential(), engine.Gamma(0.5), engine.Deterministic(), _TWO_KINDS
_OTHER_LAWS = engine.Lognormal(1.41), engine.Lognormal(4), engine.Weibull(0.7), engine.Gamma(3), engine.Pareto(4.5)
_SHARE_OF_OTHER_LAWS = 0.25
_SHARE_OF_TRAFFIC = 0.15  # of the sizings, which seek the most traffic instead of the fewest servers
_SLACK = 0.03  # an answer is wrong if it is off by more than this share, and by more than one server
_OUTCOMES = "right", "within the slack", "undecided", "wrong"


class Case(NamedTuple):
    """A question of sizing. Its times are in mean service times."""

    queue: Queue
    parameter: str
    measure: str
    bound: float


def run(count: int, first_seed: int) -> None:
    """Print each sizing that is not right, and the number of each outcome."""
    outcomes: Counter[tuple[str, str]] = Counter()
    seconds = []
    seeds = range(first_seed, first_seed + count)
    with ProcessPoolExecutor() as pool:
        for seed, (outcome, spent, account) in zip(seeds, pool.map(judge, seeds), strict=True):
            judge_name = "exact solver" if draw(seed).queue.service in _EXACT_LAWS else "long runs"
            outcomes[judge_name, outcome] += 1
            seconds.append(spent)
            if outcome != "right":
                print(f"{seed}: {outcome}: {account}", flush=True)
    print(f"{'judged by':14}" + "".join(f"{outcome:>18}" for outcome in _OUTCOMES))
    for judge_name in ("exact solver", "long runs"):
        print(f"{judge_name:14}" + "".join(f"{outcomes[judge_name, outcome]:18}" for outcome in _OUTCOMES))
    median, slow, slowest = np.percentile(seconds, [50, 90, 100])
    print(f"Seconds for a sizing: median {median:.1f}, 90th percentile {slow:.1f}, most {slowest:.1f}.")


def draw(seed: int) -> Case:
    """Return a random question. A plain run can judge only bursts and targets of which it sees many."""
    random = np.random.default_rng(seed)

    def spread(low: float, high: float) -> float:
        return float(f"{math.exp(random.uniform(math.log(low), math.log(high))):.2g}")

    is_exact = random.random() > _SHARE_OF_OTHER_LAWS
    laws = _EXACT_LAWS if is_exact else _OTHER_LAWS
    law = laws[random.integers(len(laws))]
    rate = spread(1, 20)
    duration = spread(0.1, 3e6 if is_exact else 100)
    arrivals = engine.Bursts(rate, spread(1.2, 4), duration, spread(0.03, 0.4))
    rarity = spread(1e-5 if is_exact else 3e-3, 0.2)
    targets = [
        ("mean_wait", spread(0.02, 2)),
        ("wait_probability", rarity),
        (f"wait_tail:{spread(0.1, 3)}", rarity),
        (f"sojourn_tail:{_response_limit(law, rarity) * spread(1.1, 2):.3g}", rarity),
    ]
    measure, bound = targets[random.integers(len(targets))]
    parameter = "traffic" if random.random() < _SHARE_OF_TRAFFIC else "servers"
    servers = math.ceil(rate * spread(1.2, 2.5)) + 1
    return Case(Queue(arrivals, law, servers=servers), parameter, measure, bound)


@one_blas_thread()
def judge(seed: int) -> tuple[str, float, str]:
    """Size by simulation. Return the outcome, the seconds that it took, and an account of it."""
    case = draw(seed)
    start = time.perf_counter()
    with _only_simulation():
        found = engine.size(*case)
    seconds = time.perf_counter() - start
    queue = case.queue
    account = f"{queue.arrivals!r}, {queue.service!r}, {case[1:]}: {found.value}, {found.between}. {found.note}"
    if found.value is None and found.between is None:  # every question that is drawn has an answer
        return "wrong", seconds, account
    low, high = found.between or (found.value, found.value)
    assert low is not None
    assert high is not None
    possible, enough = (low, high) if case.parameter == "servers" else (high, low)
    if _is_refuted(case, possible, enough, with_slack=True):
        return "wrong", seconds, account
    if found.value is None:
        return "undecided", seconds, account
    is_slightly_off = _is_refuted(case, possible, enough, with_slack=False)
    return "within the slack" if is_slightly_off else "right", seconds, account


def _is_refuted(case: Case, possible: float, enough: float, *, with_slack: bool) -> bool:
    """Return whether the value that is called enough misses the target, or one before the first possible meets it."""
    if case.parameter == "servers":
        slack = max(1, math.floor(_SLACK * possible)) * with_slack
        before = possible - 1 - slack
        enough += slack
    else:
        before = possible * (1 + _SLACK)  # the search itself stops within this share
        enough /= 1 + _SLACK * with_slack
    return _truth(case, enough) is Verdict.MISSES or _truth(case, before) is Verdict.MEETS


def _truth(case: Case, value: float) -> Verdict:
    if not 0 < value < math.inf:
        return Verdict.UNDECIDED
    target: Target = checked_target(*case)
    try:
        queue = case.queue.varied(case.queue.sized_to(case.parameter, value), "speed")
        queue.require_stable()
    except UnstableError:
        return Verdict.MISSES
    if case.queue.service not in _EXACT_LAWS:
        assert isinstance(queue, Queue)
        return target.verdict(estimate(queue, target.measure))
    assert choose_solver(queue).exact
    with muted():
        (answer,) = evaluate(queue, [target.measure])
    return target.verdict(answer)


def _response_limit(law: ServiceLaw, share: float) -> float:
    """Return the least of the times 1, 1.1, 1.1², … that the service alone exceeds for half of this share."""
    times = 1.1 ** np.arange(100)
    sides = law.cdf_and_sf(times)
    assert sides
    return float(times[np.argmax(sides[1] <= share / 2)])


@contextmanager
def _only_simulation() -> Iterator[None]:
    """Hide the exact solvers, so that a queue is simulated although its true answer is known."""
    known = list(ROUTES)
    ROUTES[:] = [route for route in known if not route.solver.exact]
    try:
        yield
    finally:
        ROUTES[:] = known
