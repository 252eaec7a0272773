"""The wait and the sojourn under batch service that is constant or of phase type, by integrating over time.

A batch spends its constant time first, and its stages after that. A tagged customer is described by the full batches
that go before its own, the members that its own has so far, and the phase. Its wait is followed forwards, through
rounds as long as the constant time of a full batch. Each round is cut into panels on which the density is smooth, and
is known at Gauss's nodes. The arrivals during the wait then complete its batch, and so set the time that it takes.
"""

from collections.abc import Iterator
from functools import cache, cached_property, partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.polynomial import legendre, polynomial
from scipy import linalg, special

import engine
from engine.core import Estimate
from engine.core.arrays import Array

from . import laws, periods
from .arriving import Arriving, capped
from .chains import times_powers
from .laws import OWN_ERROR, Accuracy, Law
from .levels import Levels

_NODES, _PANEL = 14, 1.5  # Gauss's rule, on panels that hold at most so many events and changes of stage on average
_FEWEST_PANELS = 4  # in a round; a long wait at a light load takes far more events than the average
_MOST_PANELS = 2500  # a wait is followed no further
_TERMS = 40  # of the power series within one panel
_INTERPOLATED = 1e-13  # the rounding error of a part of a panel, over the whole panel

_x, _w = legendre.leggauss(_NODES)
_SHARES, _WEIGHTS = (_x + 1) / 2, _w / 2
_TO_LEGENDRE = np.linalg.inv(legendre.legvander(_x, _NODES - 1))


def _interpolation(shares: Array) -> Array:
    """Return the weights of a panel's nodes in the values at these shares of its width."""
    return legendre.legvander(2 * shares - 1, _NODES - 1) @ _TO_LEGENDRE


def times(model: Any, starts: Levels, idle: Array, accuracy: Accuracy) -> dict[str, Law]:
    """Return both distributions, from the rates at which batches begin with each number present, and the idle time."""
    form = periods.stages(model.scaled_service)
    if not (form or isinstance(model.scaled_service, engine.Deterministic)):
        return {}
    tagged = _Tagged(model, starts, idle)
    if form and not model.scaled_batches.time_per_customer:
        found = tagged.in_stages().sum(axis=(2, 3))
        found = np.vstack([0 * form[0], found]) + np.outer(np.append(tagged.at_once.sum(axis=(1, 2)), 0), form[0])
        levels = Levels.of(found, len(found) - 2)
        return laws.staged_times(levels, form[1], np.outer(periods.exits(form[1]), form[0]), 1, accuracy)
    path = _Path(model, tagged)

    def at(sojourn: bool, method: str, x: Array) -> Estimate:
        value, error = np.transpose([path.at(t, sojourn, method == "sf") for t in x])[..., None]
        return Estimate(value, error + (OWN_ERROR + accuracy.beyond) * value + accuracy.left_out)

    span = min(0.05 * model.scaled_service.mean, path.reach / 10), path.reach
    return {"wait": Law(partial(at, False), span), "sojourn": Law(partial(at, True), span)}


class _Tagged:
    """What a customer finds. The axes are the full batches ahead, the other members of its own, and the phase."""

    def __init__(self, model: Any, starts: Levels, idle: Array) -> None:
        self.arriving = Arriving(model)
        self.most = model.scaled_batches.most
        self.form = periods.stages(model.scaled_service)
        self._model = model
        self._starts = starts
        self._full = starts.from_level(self.most).lowered(self.most).capped().head
        self.rounds = len(self._full) // self.most
        self.at_once = self.placed(capped(idle[None], len(self._full)))
        self.fixed = 0.0 if self.form else model.scaled_service.mean
        self.lengths = self.fixed + model.scaled_batches.time_per_customer * np.arange(self.most + 1)

    def begun(self, size: int) -> Array:
        """Return the rate at which batches of this size begin, by the number left waiting."""
        return self._full if size == self.most else capped(self._starts.head[size][None], len(self._full))

    def placed(self, waiting: Array) -> Array:
        """Turn the time with each number waiting, along the last axis but one, into the shares of the customers."""
        *outer, length, phases = waiting.shape
        shares = np.zeros((*outer, self.rounds + self.arriving.largest + 1, self.most, phases))
        for k, D in self.arriving.batches.items():
            flow = waiting @ D / self.arriving.customers
            for position in range(k):
                behind = k - 1 - position
                padding = [(0, 0)] * len(outer) + [(position, shares.shape[-3] * self.most - length - position), (0, 0)]
                ahead = np.pad(flow, padding).reshape(shares.shape)
                room = max(self.most - behind, 0)
                shares[..., behind:, :] += ahead[..., :room, :]
                shares[..., -1, :] += ahead[..., room:, :].sum(axis=-2)
        return np.moveaxis(capped(np.moveaxis(shares, -3, 0), self.rounds), 0, -3)

    def weighted(self, state: Array, weights: Array) -> Array:
        """Sum the states after 0, 1, … events, with each row of weights."""
        states = [state]
        while len(states) < weights.shape[-1]:
            states.append(self.arriving.stepped(states[-1]))
        return np.tensordot(weights, np.array(states), 1)

    def counting(self, width: float) -> Array:
        """Return the matrices that add the arrivals up to each node of a panel, and up to its end, to those so far."""
        counts = np.arange(self.most)
        step = np.eye(self.most * self.arriving.phases)
        for k, D in self.arriving.D.items():
            step += np.kron(np.eye(self.most)[np.minimum(counts + k, self.most - 1)].T, D / self.arriving.rate)
        chances = periods.poisson(_TERMS, self.arriving.rate * width * np.append(_SHARES, 1))
        return np.tensordot(chances, times_powers(np.eye(len(step)), step, _TERMS), 1)

    def in_stages(self) -> Array:
        """Return the shares who arrive during the stages of a batch. The stage is the second axis."""
        assert self.form
        rate = self.arriving.rate
        state = 0 * self._full
        for size in range(self.most, 0, -1):
            each = periods.in_constant(rate * self._model.scaled_batches.time_per_customer)
            state = self.weighted(state + self.begun(size), each)
        count = len(periods.events(self._model.scaled_service, rate)[0])
        return self.placed(self.weighted(state, periods.time_in_stages(self.form, rate, count).T)).swapaxes(0, 1)


class _Path:
    """The joint density of a customer's wait and of the size of its batch."""

    def __init__(self, model: Any, tagged: _Tagged) -> None:
        self._tagged = tagged
        self._form = tagged.form
        self._round = tagged.lengths[-1]
        pace = tagged.arriving.rate - (self._form[1].diagonal().min() if self._form else 0)
        pace = max(pace, (_FEWEST_PANELS - 0.5) * _PANEL / self._round)
        self._panels: list[tuple[float, float, int]] = []  # the start, the width, and the least batch that is longer
        edges = [0, *tagged.lengths[1:]]
        for size, (low, high) in enumerate(pairwise(edges), 1):
            if high > low:
                parts = int(pace * (high - low) / _PANEL) + 1
                self._panels += [(low + (high - low) * i / parts, (high - low) / parts, size) for i in range(parts)]
        self._rounds = min(tagged.rounds - 2, _MOST_PANELS // len(self._panels))
        if self._form:  # the stages take time too, so more rounds pass before the last level is served
            batch = model.scaled_service.mean + self._round
            self._rounds = min(int(self._rounds * batch / self._round / 2) + 1, _MOST_PANELS // len(self._panels))
        self._rounds = max(self._rounds, 1)
        self.reach = self._rounds * self._round

    def at(self, t: float, sojourn: bool, above: bool) -> tuple[float, float]:
        """Return the tail or the head of the wait or of the sojourn, with its error."""
        if t > self.reach:
            return 0, np.inf
        lows, widths, density, atoms, beyond, doubt = self._joint
        limits = t - self._tagged.lengths[1:] * sojourn
        staged = self._form if sojourn else None

        def chance(left: Array) -> Array:
            """Return the probability that the stages of the customer's own batch take longer than this, or do not."""
            if not staged:
                return 1.0 * ((left < 0) == above)
            return np.where(left < 0, above, self._own(np.maximum(left, 0), above))

        value = above * beyond + np.sum(atoms * chance(limits - self._round * np.arange(len(atoms))[:, None]))
        error = doubt[np.searchsorted(lows, t) - 1]
        nodes = lows[:, None] + widths[:, None] * _SHARES
        for size, limit in enumerate(limits):
            split = np.searchsorted(lows, limit) - 1  # the panel that holds the limit
            masses = density[:, :, size] * widths[:, None] * _WEIGHTS
            value += above * masses[split + 1 :].sum()
            if split < 0:
                continue
            value += np.sum(masses[:split] * chance(limit - nodes[:split]))
            share = (limit - lows[split]) / widths[split]
            for low, width in ((0, share), (share, 1 - share)):
                shares = low + width * _SHARES
                part = _interpolation(shares) @ density[split, :, size] * width * widths[split] * _WEIGHTS
                value += part @ chance(limit - lows[split] - widths[split] * shares)
            last_term = _TO_LEGENDRE[-1] @ density[split, :, size] * widths[split]
            error += _INTERPOLATED * masses[split].sum() + abs(last_term) / _NODES
        return value, error

    def _own(self, t: Array, above: bool) -> Array:
        """Return the tail or the head of the stages of one batch."""
        assert self._form
        start, S = self._form
        rate = -S.diagonal().min()
        generator = np.pad(np.column_stack([S, periods.exits(S)]), ((0, 1), (0, 0)))
        step = np.eye(len(generator)) + generator / rate
        whole, part = np.divmod(rate * t, 1)
        states = times_powers(np.append(start, 0), linalg.expm(generator / rate), int(whole.max(initial=0)) + 1)
        counted = (np.arange(len(step)) < len(S)) == above
        table = states @ times_powers(1.0 * counted, step.T, _TERMS // 2).T
        coefficients = table.T / special.factorial(np.arange(_TERMS // 2))[:, None]
        return np.exp(-part) * polynomial.polyval(part, coefficients[:, whole.astype(int)], tensor=False)

    def _first_round(self) -> Array:
        """Return the density of the constant time that remains when a customer arrives, by panel and node."""
        tagged = self._tagged
        state = 0 * tagged.begun(1)
        joined = tagged.most + 1
        found = []
        for _, width, size in reversed(self._panels):
            state = sum((tagged.begun(longer) for longer in range(size, joined)), state)
            joined = size
            elapsed = width * np.append(1 - _SHARES, 1)
            states = tagged.weighted(state, periods.poisson(_TERMS, tagged.arriving.rate * elapsed))
            found.append(tagged.placed(states[:-1]))
            state = states[-1]
        return np.array(found[::-1])

    def _through_stages(self) -> tuple[Array, Array]:
        """Return how the stages at a panel's nodes and end depend on those at its start, and on the inflow."""
        assert self._form
        start, S = self._form
        width = self._panels[0][1]
        ends = np.append(_SHARES, 1)
        inflow = []
        for end in ends:
            stages = start @ linalg.expm(S * (width * end * (1 - _SHARES))[:, None, None])
            inflow.append(_interpolation(end * _SHARES).T @ (stages * (width * end * _WEIGHTS)[:, None]))
        return linalg.expm(S * (width * ends)[:, None, None]), np.array(inflow)

    def _waits(self) -> Iterator[tuple[Array, Array]]:
        """Yield for each panel the density of the waits that end, and for each number of batches those that go on."""
        tagged = self._tagged
        flows = self._first_round()
        masses = np.outer([width for _, width, _ in self._panels], _WEIGHTS)
        if self._form:
            carried, entering = self._through_stages()
            stages = tagged.in_stages().swapaxes(0, 1)
        for done in range(self._rounds):
            for panel in flows:
                if self._form:
                    states = np.tensordot(carried, stages, (1, 0)) + np.tensordot(entering, panel, (1, 0))
                    stages = states[-1]
                    panel[:] = np.tensordot(periods.exits(self._form[1]), states[:-1], (0, 1))
            ending = flows[:, :, 0].copy()
            flows[:, :, :-1] = flows[:, :, 1:]
            flows[:, :, -1] = 0
            left = np.tensordot(masses, flows, 2).sum()
            if not self._form:
                left += tagged.at_once[done + 1 :].sum()
            else:
                if not done:
                    stages[:, :-1] += np.multiply.outer(self._form[0], tagged.at_once[1:])
                left += stages.sum()
            yield ending, left

    @cached_property
    def _joint(self) -> tuple[Array, Array, Array, Array, float, Array]:
        """The panels' starts and widths, the density by size, the atoms by round, what waits longer, and its error."""
        tagged = self._tagged
        # The probabilities of each number of arrivals so far, up to a full batch, by the first phase.
        counts = capped(np.ones((1, tagged.arriving.phases)), tagged.most)
        counting = cache(tagged.counting)
        densities = []
        atoms = []
        beyond = 0.0
        for done, (ending, left) in enumerate(self._waits()):
            if not (self._form and done):
                atoms.append(_completed(tagged.at_once[done][None], counts[None])[0])
            for (_, width, _), members in zip(self._panels, ending, strict=True):
                later = (counting(float(f"{width:.14g}")) @ counts.ravel()).reshape(-1, *counts.shape)
                densities.append(_completed(members, later[:-1]))
                counts = later[-1]
            beyond = float(left)
        lows, widths, _ = np.transpose(self._panels)
        lows = (self._round * np.arange(self._rounds)[:, None] + lows).ravel()
        return lows, np.tile(widths, self._rounds), np.array(densities), np.array(atoms), beyond, self._doubt(lows)

    def _doubt(self, lows: Array) -> Array:
        """Bound the share whom the last level has served too early. Its batches need at least a tick each."""
        if not self._form:
            return np.zeros(len(lows))
        tagged = self._tagged
        far = tagged.in_stages()[-1].sum() * (1 + self._round * -self._form[1].diagonal().min() * len(self._form[0]))
        ahead = tagged.rounds - 1
        start, S = self._form
        left = np.maximum(lows + self._panels[0][1] - ahead * self._round, 0)[:, None]
        s = np.geomspace(0.01, 100, 40) / (start @ np.linalg.solve(-S, np.ones(len(S))))
        transforms = np.linalg.inv(np.multiply.outer(s, np.eye(len(S))) - S) @ periods.exits(S) @ start
        return far * np.exp(np.minimum((s * left + ahead * np.log(transforms)).min(axis=1), 0))


def _completed(members: Array, arrivals: Array) -> Array:
    """Return the distribution of the other members of a batch at each node, after these arrivals by first phase."""
    most = members.shape[1]
    pairs = members @ arrivals.swapaxes(1, 2)
    sizes = np.minimum(np.add.outer(np.arange(most), np.arange(most)), most - 1).ravel()
    return np.array([np.bincount(sizes, pair.ravel()) for pair in pairs])
