"""How often the simulator's 95% intervals contain the solver's answer, among those that it calls enough."""

import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import count, islice, product
from operator import attrgetter
from typing import Any

import numpy as np
from scipy import stats

import engine
from engine.core import Array, Model
from engine.core.threads import one_blas_thread

_RUNS = {10**4: 25, 10**5: 25, 10**6: 5}  # of each model, by their length
_TAILS = (0.3, 0.1, 0.01, 0.001)
_PROMISED, _CHANCE = 0.93, 0.001  # a cell fails if the promised coverage would seldom give so few
_KINDS = ("means", "tails", "percentiles", "loss")
_Question = tuple[str, Callable[[Any], Any], float]
_ARRIVALS = {"Poisson": engine.Poisson(1), "bursty": engine.MMPP([[-0.1, 0.1], [0.4, -0.4]], [0.5, 4])}
_SLOW_BURSTS = 1e2, 1e4, 1e6  # mean service times
_PEAKS = {"busy": 2.2, "overloaded": 3.5}  # times as busy; the load during a burst is then 0.89 or 1.17
_LAWS = {
    "constant": engine.Deterministic(),
    "exponential": engine.Exponential(),
    "gamma 4": engine.Gamma(4),
    "Weibull 0.5": engine.Weibull(0.5),
    "lognormal 4": engine.Lognormal(4),
    "lognormal 25": engine.Lognormal(25),
    "Pareto 4.5": engine.Pareto(4.5),
    "Pareto 2.5": engine.Pareto(2.5),
}


def models() -> dict[str, Model]:
    """Return the models by their names."""
    poisson, bursty = _ARRIVALS.values()
    found: dict[str, Model] = {}
    for law, (arrivals, loads) in product(_LAWS, [("Poisson", (0.3, 0.8, 0.95)), ("bursty", (0.5, 0.9))]):
        found |= {f"{arrivals}, {law}, {load}": engine.Queue(_ARRIVALS[arrivals], _LAWS[law], load) for load in loads}
    for law, load in [("exponential", 0.5), ("constant", 1.2), ("lognormal 25", 0.8), ("Pareto 2.5", 0.5)]:
        found[f"bursty, {law}, {load}, capacity 30"] = engine.Queue(bursty, _LAWS[law], load, capacity=30)
    for duration, (state, ratio), law in product(_SLOW_BURSTS, _PEAKS.items(), ("exponential", "constant")):
        slow = engine.Bursts(3, ratio, duration, 0.2)
        found[f"{state} bursts of {duration:.0e}, {law}"] = engine.Queue(slow, _LAWS[law], servers=6)
    rare_batches = engine.Batched(poisson, [1, 100], [0.999, 0.001])
    return found | {
        "Poisson, Pareto 1.8, 0.5": engine.Queue(poisson, engine.Pareto(1.8), 0.5),
        "rare batches, exponential, 0.5": engine.Queue(rare_batches, _LAWS["exponential"], 0.5),
        "Poisson, exponential, 0.7, 50 servers": engine.Queue(poisson, _LAWS["exponential"], 0.7, servers=50),
        "bursty, constant, 0.8, 3 servers": engine.Queue(bursty, _LAWS["constant"], 0.8, servers=3),
        **{name: engine.example(name) for name in ("model1", "service-map", "on-off-fluid", "pipes-and-taps")},
        **{name: engine.example(name) for name in ("mixed-jobs", "impatient-callers", "web-timeout", "network-link")},
    }


def run(first_seed: int) -> None:
    """Print the share of the intervals that are enough, and the coverage of those, by model and length of run."""
    cases, tallies = models(), {}
    print(f"{'enough, and of those covered':50}" + "".join(f"{kind:>22}" for kind in _KINDS))
    with ProcessPoolExecutor() as pool:
        seeds = count(first_seed, sum(_RUNS.values()))
        for name, by_length in zip(cases, pool.map(measure, cases.values(), seeds), strict=True):
            for length, tally in by_length.items():
                tallies[name, length] = tally
                _show(f"{name:40}{length:10,}", [tally])
    for length in _RUNS:
        _show(f"{'all':40}{length:10,}", [tallies[name, length] for name in cases])
    _show("all", tallies.values())
    _, enough, covered = np.array(list(tallies.values())).reshape(-1, 3).T
    low = stats.binom.cdf(covered, enough, _PROMISED) < _CHANCE
    print(f"Of {(enough > 0).sum()} cells with any enough, {low.sum()} are significantly below {_PROMISED:.0%}.")


@one_blas_thread()
def measure(model: Model, first_seed: int) -> dict[int, Array]:
    """Return, for each length and kind, the numbers of intervals, of those that are enough, and of those that cover."""
    questions, seeds = _questions(model), count(first_seed)
    tallies = {length: np.zeros((len(_KINDS), 3), int) for length in _RUNS}
    for length, runs in _RUNS.items():
        for seed in islice(seeds, runs):
            simulation = engine.simulate(model, length, seed=seed)
            for kind, ask, truth in questions:
                _, low, high, enough = ask(simulation)
                tallies[length][_KINDS.index(kind)] += 1, int(enough), int(enough and low <= truth <= high)
    return tallies


def _questions(model: Model) -> list[_Question]:
    """Return the kind of each estimate, a function that takes it from a simulation, and the solver's answer."""
    warnings.simplefilter("ignore")  # the solvers warn of errors far smaller than a simulation can see
    solution: Any = engine.solve(model)
    names = [name for name in ("wait", "at_any_time", "content") if getattr(solution, name, None)]
    found: list[_Question] = [
        ("means", partial(_ask, name, "mean", ()), getattr(solution, name).mean()) for name in names
    ]
    name, exact = names[0], getattr(solution, names[0])
    for probability in _TAILS:
        x = float(exact.isf(probability))
        if x > 0 and exact.sf(x) > 0:  # an atom at either end makes the percentile trivial
            found.append(("tails", partial(_ask, name, "sf", (x,)), exact.sf(x)))
            found.append(("percentiles", partial(_ask, name, "isf", (probability,)), x))
    fractions = {name: getattr(solution, name, 0) for name in ("loss", "abandonment")}
    return found + [("loss", attrgetter(name), value) for name, value in fractions.items() if value]


def _ask(name: str, method: str, arguments: tuple[float, ...], simulation: object) -> Any:
    return getattr(getattr(simulation, name), method)(*arguments)


def _show(label: str, tallies: Iterable[Array]) -> None:
    cells = []
    for asked, enough, covered in np.sum(list(tallies), axis=0):
        share = f"{enough / asked:.0%}" if asked else ""
        cells.append(f"{share:>6}" + (f"{covered / enough:7.1%} of {enough:<5}" if enough else " " * 16))
    print(f"{label:50}{''.join(cells)}".rstrip(), flush=True)
