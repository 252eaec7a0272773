"""The questions that are put to the engine through its public methods, each with the reference's answer."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import engine
from engine.core import Estimate
from engine.core.arrays import EPS, Array

from . import servers
from .draws import Rng
from .laws import Law
from .references import Truth

SHARP = 1e-8  # an answer is judged only where the reference's own relative error is below this
_STEP = 1e-4  # the relative step by which the slope at a quantile is found
_MARGIN = 1e-5  # a whole answer of a sizing meets its target, and its neighbour misses it, by this fraction
_MOST_STAGES = 2  # with more stages of service, a search for the servers may reach queues that are simulated
# The share of the distributions, or of the models, that are asked each of the costlier questions.
_SHARES = {"times": 0.3, "quantile": 0.08, "by phase": 0.15, "sweep": 0.1, "load": 0.02, "whole": 0.2}
_KINDS = {"wait": "waits", "sojourn": "sojourns", "content": "contents", "mean": "means", "var": "variances"}
_KINDS |= {
    "ppf": "ppf",
    "isf": "isf",
    "mean_wait": "means",
    "mean_sojourn": "means",
    "time_to_service": "service levels",
}


class NotedError(Exception):
    """A sweep or a sizing gave a note in place of an answer."""


class Question(NamedTuple):
    """One call of the engine.

    `ask(x)` returns the answers at some of the `points`, along the first axis, and whether they came with a note.
    `estimate`, where the engine offers one, returns its estimates of their errors.
    """

    kind: str
    text: str
    points: Array
    truth: Estimate
    ask: Callable[[Array], tuple[Any, bool]]
    estimate: Callable[[Array], Any] | None = None


def questions(model: Any, solution: Any, truth: Truth, rng: Rng) -> Iterator[Question]:
    """Yield the cheap questions about a model, and a random selection of the costlier ones."""
    yield from _readings(solution, truth, rng, _SHARES["times"])
    if isinstance(model, engine.Queue | engine.Fluid):
        if rng.random() < _SHARES["sweep"]:
            yield from _sweep(model, truth, rng)
        yield from _sizing(model, truth, rng)


def of_solution(model: Any, solution: Any, truth: Truth, rng: Rng) -> Iterator[Question]:
    """Yield only the questions about the solution itself, and always those about its wait and its sojourn."""
    return _readings(solution, truth, rng, 1)


def _readings(solution: Any, truth: Truth, rng: Rng, share_of_times: float) -> Iterator[Question]:
    for name, known in truth.numbers.items():
        yield _single(_KINDS.get(name, "probabilities"), name, known, partial(_number, solution, name))
    for name, law in truth.laws.items():
        for method in law.moments:
            yield _moment(solution, name, method, law)
        if law.at and (law.whole or name == "content" or rng.random() < share_of_times):
            yield from _values(solution, name, law, rng)
        for method in ("ppf", "isf"):
            if law.at and rng.random() < _SHARES["quantile"]:
                yield from _quantile(solution, name, method, law, rng)


def _single(kind: str, text: str, known: Any, ask: Callable[..., tuple[Any, bool]]) -> Question:
    return Question(kind, text, np.zeros(1), Estimate(*(np.reshape(side, (1, -1)) for side in known)), lambda _: ask())


def _number(solution: Any, name: str) -> tuple[Any, bool]:
    """Read a single number. A doubtful mean wait, loss or abandonment is noted in the solution's `warnings`."""
    if name in ("loss", "abandonment"):
        return getattr(solution, name), not solution.value_of(name).trusted
    is_mean = name in ("mean_wait", "mean_sojourn")
    return getattr(solution, name), is_mean and not solution.mean_wait_with_error().trusted


def _moment(solution: Any, name: str, method: str, law: Law) -> Question:
    ask = partial(_call, solution, name, method)
    question = _single(_KINDS[method], f"{name}.{method}", law.moments[method], ask)
    return (
        question._replace(estimate=lambda _: getattr(solution, name).mean_with_error().error)
        if method == "mean"
        else question
    )


def _call(solution: Any, name: str, method: str, *arguments: Any, **options: bool) -> tuple[Any, bool]:
    if (name, method) == ("time_to_service", "cdf"):
        return solution.service_level(*arguments), False
    return getattr(getattr(solution, name), method)(*arguments, **options), False


def _estimate(solution: Any, name: str, method: str, x: Array) -> Array:
    return getattr(getattr(solution, name), f"{method}_with_error")(x).error


def _points(law: Law, rng: Rng) -> Array:
    """Return all the levels of a count, or else random points, one in each part of the span on a logarithmic scale."""
    low, high = law.span
    return (
        np.arange(high + 1)
        if law.whole
        else low * (high / low) ** ((np.arange(law.points) + rng.random(law.points)) / law.points)
    )


def _total(law: Any, method: str, x: Array) -> Estimate:
    return Estimate(*(side.sum(axis=1) for side in law.at(method, x)))


def _values(solution: Any, name: str, law: Any, rng: Rng) -> Iterator[Question]:
    x, by_phase = _points(law, rng), law.by_phase and rng.random() < _SHARES["by phase"]
    for method in law.methods:
        ask = partial(_call, solution, name, method)
        estimate = partial(_estimate, solution, name, method) if method in ("pmf", "sf") else None
        yield Question(_KINDS.get(name, "probabilities"), f"{name}.{method}", x, _total(law, method, x), ask, estimate)
        if by_phase:
            yield Question("by phase", f"{name}.{method} by phase", x, law.at(method, x), partial(ask, by_phase=True))


def _quantile(solution: Any, name: str, method: str, law: Law, rng: Rng) -> Iterator[Question]:
    """Choose the quantile first, and ask for it by the probability that the reference gives it."""
    side, x = "cdf" if method == "ppf" else "sf", _points(law, rng)
    value, error = _total(law, side, x)
    if law.whole:  # the probability lies well inside the jump at x, so there is no tie
        jump = _total(law, "pmf", x).value
        value = value + (-1 if method == "ppf" else 1) * jump * rng.choice([0.01, 0.5, 0.99])
        error = np.where(error + EPS * value < 1e-3 * jump, 0, np.inf)
    else:  # beside a jump the probability may be flat on one side, and then it does not determine x
        changes = [abs(_total(law, side, x * (1 + step)).value - value) for step in (-_STEP, _STEP)]
        slope = np.minimum(*changes) / (_STEP * x)
        error = np.divide(error + EPS * value, slope, out=np.full(len(x), np.inf), where=slope > 0)
    if len(sharp := np.flatnonzero(error <= SHARP * x)):
        # The smallest probabilities are the hardest, so the outermost point is chosen more often than the others.
        at = [sharp[value[sharp].argmin()] if rng.random() < 0.3 else rng.choice(sharp)]
        ask = partial(_call, solution, name, method)
        yield Question(_KINDS[method], f"{name}.{method}", value[at], Estimate(x[at], error[at]), ask)


def _measures(truth: Truth, rng: Rng) -> dict[str, Any]:
    """Return the reference values of a sweep's measures."""
    found = dict(truth.numbers)
    for name, word in (("at_any_time", "number"), ("wait", "wait"), ("content", "level")):
        if law := truth.laws.get(name):
            found[f"mean_{word}"] = law.moments["mean"]
        if law and law.at:
            x = float(f"{rng.choice(_points(law, rng)):.6g}")
            found[f"{word}_tail:{x:.12g}"] = [side[0] for side in _total(law, "sf", np.array([x]))]
    if law := truth.laws.get("time_to_service"):
        x = float(f"{rng.choice(_points(law, rng)):.6g}")
        found[f"service_level:{x:.12g}"] = [side[0] for side in _total(law, "cdf", np.array([x]))]
    return found


def _starts(model: Any, factor: float) -> dict[str, tuple[Callable[[], Any], float]]:
    """Map parameters to a builder of another model, and to the value that turns that model into this one."""
    found: dict[str, tuple[Callable[[], Any], float]] = {}
    if model.capacity:
        found["capacity"] = partial(model.replace, capacity=model.capacity + 3), model.capacity
    if isinstance(model, engine.Fluid):
        drain = factor * abs(model.rates).min()
        found["drain"] = partial(model.replace, rates=model.rates + drain), drain
        found["burstiness"] = partial(model.replace, Q=model.Q / factor), 1 / factor
        return found | {"noise": (partial(model.replace, noise=factor), model.noise)}
    service, arrivals, faster = model.scaled_service, model.arrivals, partial(model.replace, load=factor * model.rho)
    found |= {"load": (faster, model.rho), "speed": (faster, 1 / service.mean)}
    slower = engine.BMAP({size: factor * matrix for size, matrix in arrivals.D.items()})
    found["traffic"] = partial(faster, arrivals=slower), 1 / factor
    if "mean" in service.arguments():
        found["service.mean"] = faster, service.mean
    if isinstance(service, engine.Gamma | engine.Lognormal):
        found["service.scv"] = partial(model.replace, service=service.replace(scv=factor)), service.scv
    if isinstance(service, engine.Gamma | engine.Deterministic):
        found["variability"] = partial(model.replace, service=engine.Exponential()), getattr(service, "scv", 0)
    if isinstance(service, engine.Exponential) or model.servers > 1:
        more = model.servers + 1
        if more < (model.capacity or np.inf):
            found["servers"] = (
                partial(model.replace, servers=more, load=model.rho * model.servers / more),
                model.servers,
            )
    if isinstance(arrivals, engine.ErlangRenewal):
        found["arrivals.rate"] = partial(faster, arrivals=arrivals.replace(rate=factor * arrivals.rate)), arrivals.rate
    return found


def _sweep(model: Any, truth: Truth, rng: Rng) -> Iterator[Question]:
    """Sweep another model to the point at which it becomes this one, which was built by hand."""
    starts, measures = _starts(model, rng.uniform(0.3, 0.9)), _measures(truth, rng)
    name = str(rng.choice(list(starts)))
    build, value = starts[name]

    def ask() -> tuple[Any, bool]:
        (row,) = engine.sweep(build(), {name: [value]}, list(measures))
        if np.isnan(values := [row[measure] for measure in measures]).all():
            raise NotedError(row["note"])
        return values, bool(row["note"])

    yield _single("sweeps", f"sweep of {name} for {', '.join(measures)}", np.array(list(measures.values())).T, ask)


def _few_stages(model: Any) -> bool:
    """Test whether the queue is still solved exactly with the many servers that a sizing may try."""
    form = model.law.as_phase_type()
    return not form or len(form[0]) <= _MOST_STAGES


def _sizing(model: Any, truth: Truth, rng: Rng) -> Iterator[Question]:
    """Size another model, with a target that this one only just meets."""
    if isinstance(model, engine.Fluid):
        return
    if rng.random() < _SHARES["load"] and not model.is_always_stable:
        name, measure, margin = str(rng.choice(["load", "speed"])), "mean_wait", 0.0
    elif rng.random() < _SHARES["whole"] and (model.capacity or (model.servers > 1 and _few_stages(model))):
        waiting = "abandonment" if model.patience else "mean_wait"
        name, measure = ("capacity", "loss") if model.capacity else ("servers", waiting)
        margin = _MARGIN
    else:
        return
    (build, value), (target, error) = _starts(model, rng.uniform(0.3, 0.9))[name], truth.numbers[measure]
    if error > SHARP * target or model.capacity == model.servers:
        return
    if measure == "abandonment" and target > 0.5:  # one server fewer may then change it by less than the margin
        return
    if name == "capacity":
        smaller = servers.solve(model.replace(capacity=value - 1))
        if smaller.numbers["loss"].value < target * (1 + 2 * margin):
            return

    def ask() -> tuple[Any, bool]:
        sizing = engine.size(build(), name, measure, target * (1 + margin))
        if sizing.value is None:
            raise NotedError(sizing.note)
        return sizing.value, bool(sizing.note)

    yield _single("sizing", f"size of {name} for {measure} {target * (1 + margin):.17g}", (value, 0), ask)
