"""The reference for priority queues with phase-type service: the whole generator, built state by state.

A state holds each class's number, phase and stage of service, which is −1 until that class's first customer begins.
A tagged customer is followed through the same transitions, without the arrivals that come after it.

Lopsided classes, with short services behind very long ones, are beyond such a generator. They have a closed form.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse, stats
from scipy.sparse.linalg import splu

import engine
from engine.core import Estimate
from engine.core.arrays import Array
from tests import reference

from .chains import OutOfReachError
from .draws import Rng
from .questions import Question

_TOPS, _MOST_STATES = (8, 14, 24, 40), 15_000  # the total numbers at which the chain is cut off, in turn, and its limit
_AMPLE, _CUT_MARGIN, _ROUNDING = 1e-14, 100, 1e-14  # a last level that needs no more, the error over it, and that of LU
_MOST_STEPS = 5000  # of the uniformisation of a tagged customer
_LOPSIDED_ROUNDING = 1e-10  # relative; that of a time beside a service up to 10⁵ times as long as the tail's scale


class _State(NamedTuple):
    numbers: tuple[int, ...]
    phases: tuple[int, ...]
    stages: tuple[int, ...]


Moves = Iterator[tuple[_State, float]]


def _with(values: tuple[int, ...], index: int, value: int) -> tuple[int, ...]:
    return (*values[:index], value, *values[index + 1 :])


class _Chain:
    """The transitions of a priority queue in which no batch takes the total number above `top`."""

    def __init__(self, model: Any, top: int) -> None:
        self.model, self.top = model, top
        self.forms = [reference.as_phase_type(one.service) for one in model.scaled_classes]

    def served(self, state: _State) -> int | None:
        """Return the class that has the server."""
        begun = [k for k, stage in enumerate(state.stages) if stage >= 0 and not self.model.preemptive]
        return next(iter(begun or [k for k, number in enumerate(state.numbers) if number]), None)

    def settled(self, state: _State, rate: float) -> Moves:
        """Begin the service of the class that has the server, if it has not begun."""
        if (k := self.served(state)) is None or state.stages[k] >= 0:
            yield state, rate
        else:
            starts = enumerate(self.forms[k][0])
            yield from ((state._replace(stages=_with(state.stages, k, i)), rate * p) for i, p in starts if p)

    def moves(self, state: _State, arriving: int) -> Moves:
        """Yield the transitions, with arrivals in the first so many classes."""
        for k, one in enumerate(self.model.classes[:arriving]):
            for size, D in one.arrivals.D.items():
                numbers = _with(state.numbers, k, state.numbers[k] + size * (sum(state.numbers) + size <= self.top))
                for phase, rate in enumerate(D[state.phases[k]].tolist()):
                    if rate > 0:
                        yield from self.settled(_State(numbers, _with(state.phases, k, phase), state.stages), rate)
        if (own := self.served(state)) is not None:
            rates = self.forms[own][1][state.stages[own]]
            yield from ((state._replace(stages=_with(state.stages, own, i)), r) for i, r in enumerate(rates) if r > 0)
            done = _State(_with(state.numbers, own, state.numbers[own] - 1), state.phases, _with(state.stages, own, -1))
            yield from self.settled(done, max(-rates.sum(), 0))


def _explored(
    first: Iterable[_State], moves: Callable[[_State], Iterable[tuple[_State, float]]]
) -> tuple[list[_State], Any]:
    """Return the states that can be reached, and their generator."""
    states, entries = list(first), []
    index = {state: i for i, state in enumerate(states)}
    for row, state in enumerate(states):  # the list grows as it is read
        for target, rate in moves(state):
            if index.setdefault(target, len(states)) == len(states):
                states.append(target)
            entries += [(row, index[target], rate), (row, row, -rate)] if target != state else []
        if len(states) > _MOST_STATES:
            raise OutOfReachError
    rows, columns, rates = zip(*entries, strict=True)
    return states, sparse.csr_array((rates, (rows, columns)), (len(states), len(states)))


class Truth:
    """The stationary distribution of the largest chain that is needed, or that can be afforded."""

    def __init__(self, model: Any) -> None:
        count, self.model = len(model.classes), model
        phases = product(*(one.arrivals.recurrent.tolist() for one in model.classes))
        empty = [_State((0,) * count, each, (-1,) * count) for each in phases]
        for top in _TOPS:
            try:
                states, Q = _explored(empty, partial((chain := _Chain(model, top)).moves, arriving=count))
            except OutOfReachError:
                if top == _TOPS[0]:
                    raise
                break
            x = np.append(1, splu(Q[1:, 1:].T.tocsc()).solve(-Q[[0], 1:].toarray()[0]))
            self.chain, self.states, self.x, self.numbers = (
                chain,
                states,
                x / x.sum(),
                np.array([s.numbers for s in states]),
            )
            batch = max(one.arrivals.batch_sizes[-1] for one in model.classes)
            self.error = _CUT_MARGIN * (cut := abs(self.x[self.numbers.sum(axis=1) > top - batch].sum())) + _ROUNDING
            if cut < _AMPLE:
                break

    def tails(self, k: int, times: Array) -> Array:
        """Return the tails of the wait and of the sojourn of class k."""
        arrivals, start = self.model.classes[k].arrivals, defaultdict[_State, float](float)
        for (numbers, phases, stages), p in zip(self.states, self.x, strict=True):
            blocking = [int(stage >= 0 and not self.model.preemptive) for stage in stages[k + 1 :]]
            kept = (
                *stages[: k + 1],
                *(stage if on else -1 for stage, on in zip(stages[k + 1 :], blocking, strict=True)),
            )
            for size in arrivals.batch_sizes.tolist():
                for place in range(1, size + 1):
                    joined = _State((*numbers[:k], numbers[k] + place, *blocking), phases[:k], kept)
                    for state, rate in self.chain.settled(joined, p * arrivals.D[size][phases[k]].sum()):
                        start[state] += rate / arrivals.arrival_rate
        try:
            states, Q = _explored(start, lambda state: self.chain.moves(state, k) if state.numbers[k] else ())
        except OutOfReachError:
            return np.full((2, len(times)), np.nan)
        present = np.array([state.numbers[k] > 0 for state in states])
        waiting = present & np.array([state.numbers[k] > 1 or state.stages[k] < 0 for state in states])
        rate, x = abs(Q.diagonal()).max(), np.pad(list(start.values()), (0, len(states) - len(start)))
        if (steps := int(stats.poisson.isf(1e-15, rate * times.max())) + 10) > _MOST_STEPS:
            return np.full((2, len(times)), np.nan)
        found, step = np.empty((steps, 2)), (Q.T / rate).tocsr()
        for row in found:
            row[:], x = (x @ waiting, x @ present), x + step @ x
        return (stats.poisson.pmf(np.arange(steps), rate * times[:, None]) @ found).T


def questions(model: Any, solution: Any, truth: Truth, rng: Rng) -> Iterator[Question]:
    """Yield the questions about every class's number, about one class's times, and about a lopsided model."""

    def question(kind: str, text: str, x: Array, known: Array, scale: float, ask: Callable[..., Any]) -> Question:
        estimate = Estimate(known, np.full(len(x), truth.error * scale))
        return Question(kind, text, x, estimate, lambda x: (ask(x), False))

    levels = np.arange(4.0)
    for k, found in enumerate(solution.classes):
        numbers, mean = truth.numbers[:, k], found.at_any_time.mean
        known = np.array([truth.x @ numbers])
        yield question("means", f"class {k + 1} mean", np.zeros(1), known, truth.chain.top, lambda _, mean=mean: mean())
        yield question(
            "probabilities", f"class {k + 1} sf", levels, truth.x @ (numbers[:, None] > levels), 1, found.at_any_time.sf
        )
    k = int(rng.integers(len(model.classes)))
    times = model.scaled_classes[k].service.mean * 10 ** rng.uniform(-1.5, 1, 3)
    for name, known in zip(("wait", "sojourn"), truth.tails(k, times), strict=True):
        yield question(f"{name}s", f"class {k + 1} {name}.sf", times, known, 1, getattr(solution.classes[k], name).sf)
    yield from _lopsided_questions(rng)


def blocked_tail(model: Any, t: Array, *, sojourn: bool) -> Array:
    """Return the tail of the wait or the sojourn of a first class that is M/M/1, without preemption.

    It is the time in that M/M/1 queue alone, plus, with the probability ρ_l/(1 − ρ_1), what remains of a service of
    the lower class l. Those classes are Poisson, and their services are uniform or take finitely many values.
    """
    first, *lower = model.scaled_classes
    decay = (1 - first.rho) / first.service.mean
    at_zero = 1.0 if sojourn else first.rho
    total = (1 - model.rho) * at_zero * np.exp(-decay * t)
    for one in lower:
        outlasting, lingering = _remainder_integrals(one.service, decay, t)
        total += one.arrivals.arrival_rate * (outlasting + at_zero * lingering / decay)
    return total / (1 - first.rho)


def _remainder_integrals(law: Any, decay: float, t: Array) -> tuple[Array, Array]:
    """Return E[max(S − t, 0)] and E[exp(−decay·max(t − S, 0))] − exp(−decay·t)."""
    if law.atoms:
        excess = law.atoms.values - t[:, None]
        outlasting = np.maximum(excess, 0) @ law.atoms.probabilities
        nearness = np.exp(decay * np.minimum(excess, 0)) @ law.atoms.probabilities
    else:
        width = law.high - law.low
        split = np.clip(t, law.low, law.high)
        outlasting = (law.high - split) * ((law.high + split) / 2 - t) / width
        ended = np.exp(-decay * np.maximum(t - split, 0)) * -np.expm1(-decay * (split - law.low)) / decay
        nearness = (law.high - split + ended) / width
    return outlasting, nearness - np.exp(-decay * t)


def _lopsided_questions(rng: Rng) -> Iterator[Question]:
    """Yield questions about short exponential services behind one or two classes of up to 10⁵ times their length."""
    unit = 10 ** rng.uniform(-4, 4)
    load = rng.uniform(0.05, 0.6)
    classes = [engine.PriorityClass(engine.Poisson(load / unit), engine.Exponential(unit))]
    for _ in range(rng.integers(1, 3)):
        longest = unit * 10 ** rng.uniform(0, 5)
        laws = (
            engine.Deterministic(longest),
            engine.Uniform(longest * rng.random(), longest),
            engine.Discrete(longest * rng.random(5), rng.dirichlet(np.ones(5))),
        )
        law = laws[rng.integers(len(laws))]
        classes.append(engine.PriorityClass(engine.Poisson(0.18 * 10 ** rng.uniform(-2, 0) / law.mean), law))
    model = engine.PriorityQueue(classes)
    first = engine.solve(model).classes[0]
    end = max(one.service.longest for one in classes[1:])
    times = np.array([unit * 10 ** rng.uniform(-1, 1), end * rng.random(), end + unit * 10 ** rng.uniform(0, 2.5)])
    for name in ("wait", "sojourn"):
        known = blocked_tail(model, times, sojourn=name == "sojourn")
        ask = partial(_without_note, getattr(first, name).sf)
        yield Question(f"{name}s", f"lopsided {name}.sf", times, Estimate(known, _LOPSIDED_ROUNDING * known), ask)


def _without_note(ask: Callable[[Array], Any], x: Array) -> tuple[Any, bool]:
    return ask(x), False
