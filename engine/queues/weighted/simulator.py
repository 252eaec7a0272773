"""A run that sees thousands of bursts, however long they last, by spending few customers on each.

The run follows the true arrivals, customer by customer, with three exceptions.

- Once the queue has settled in a regime, the rest of the stay is more of the same. One window of fixed length is
  simulated, and its customers are weighted to stand for the mean remainder of the stay.
- A regime that nearly saturates the servers settles too slowly for that. There the line first leaps, as a reflected
  Brownian motion, to a random time in the remainder.
- A long line is followed as a Brownian motion whose drift changes with the regime, in a few steps for each stay. That
  is so cheap that each backlog is tried many times from its start, and each trial counts with a share of the weight.

If a rare probability is wanted, the customers' paths are split in the same way; customers.py describes that.

References
----------
M. Villén-Altamirano and J. Villén-Altamirano, "RESTART: a method for accelerating rare event simulations", 1991.
S. Asmussen and P. W. Glynn, "Stochastic simulation: algorithms and analysis", 2007.
"""

import math
from collections.abc import Callable, Iterator
from operator import attrgetter

import numpy as np

from ...core import Segment, Simulator, report
from ...core.tolerances import TINY_DIVISOR
from ...distributions.simulated import SHORTEST_SPAN
from ..events.simulator import EventSimulator, needs_event_loop
from ..model import Queue
from ..simulator import QueueSimulator
from ..time_scales import service_time_scales, time_scales
from .path import Path, Stretch
from .regimes import OVERHEAD, Plan, Regime, backlog_tables, make_plan, single_regime
from .tally import Tally

_AMPLE_SPAN = 10 * SHORTEST_SPAN  # a plain run of so many time scales is good enough
_LONGEST_STRETCH = 1 << 16  # customers, or steps of a backlog
_FEWEST_STRETCHES = 128  # in a run, so that each segment has several
_RARE = 2e-3  # empirical: splitting pays for a probability below this
_LONGEST_PILOT = 0.5  # the share of the length that may be spent on placing the levels of splitting
_MOST_TRIALS = 2000  # of one backlog
_LEAP_TRIALS = 64  # of a leap that may end in a backlog
_HURRIED_MIXINGS = 5  # after a window, the regime is left within about so many times its mixing time
_IDLE_MARGIN = 1.25  # √(π/2): near saturation, so many times √c of c servers are idle when any is (Halfin and Whitt)
_WINDOW_WORTH = 6  # empirical: a stay whose remainder counts by its mean tells as much as so many of random length
_FULLY_SETTLED = 4  # time scales; the bias of a window that starts so late is below the noise of any run
_NEGLIGIBLE_SHARE = 1e-3  # a quiet regime that takes less of the time need not be seen
_SHORTEST_SEGMENT = 0.95  # the share of its length from which a segment ends as soon as the queue forgets its past
_LONGEST_SEGMENT = 2  # times its length; it waits no longer for that
_LEAP_DEVIATIONS = 2  # a leap ends in a backlog only if the line is so many standard deviations above the least
_NEARLY_FULL = 0.9  # above this share of its room, a line counts as above its start, wherever that was


def simulator_for(
    model: Queue,
    rng: np.random.Generator,
    length: int,
    rarest: float = 1.0,
    plain: Callable[[Queue, np.random.Generator, int], Simulator] = QueueSimulator,
) -> Simulator:
    """Return a `plain` run of this length, unless it would see too few bursts, or the probability `rarest` too seldom.

    A run of the event loop is never weighted.
    """
    if needs_event_loop(model):
        return EventSimulator(model, rng, length)
    plain_scale, _ = time_scales(model, length)
    plan = make_plan(model, length) if length < _AMPLE_SPAN * plain_scale else None
    if rarest > _RARE or not model.service.independent_law:  # a new trial cannot go back to an earlier mode of service
        rarest = 1.0
    if not plan and rarest == 1:
        return plain(model, rng, length)
    return WeightedSimulator(model, rng, length, rarest, plan or single_regime(model))


class WeightedSimulator:
    """One seeded run of about `length` customers and steps, by a plan. It is split unless `rarest` is 1."""

    def __init__(self, model: Queue, rng: np.random.Generator, length: int, rarest: float, plan: Plan) -> None:
        customers, self._rng, observer = rng.spawn(3)
        self._model = model
        self._length = length
        self._regimes, self._least_backlog = plan
        self._top = (model.capacity or math.inf) - model.servers
        self._service_rate = model.servers / model.scaled_service.mean
        self._regime_of = np.zeros(model.arrivals.phases, int)
        for index, regime in enumerate(self._regimes):
            self._regime_of[regime.phases] = index
        self._backlog_tables = backlog_tables(model, self._regimes) if math.isfinite(plan.backlog) else ()
        self._longest_stretch = min(_LONGEST_STRETCH, length // _FEWEST_STRETCHES)
        self._tally = Tally(model, observer, is_split=rarest < 1)
        self._queue = Path(model, customers, self._regime_of, self._tally, self._longest_stretch)

        self._work = 0.0
        self._work_at_last_backlog = 0.0
        self._is_renewed = False  # whether the queue has just forgotten its past, so that a segment can end
        windowed = [regime for regime in self._regimes if regime.window]
        # The queue forgets its past at the end of each window of this regime.
        self._anchor = max(windowed, key=attrgetter("visits"), default=self._regimes[0])
        # What the run has seen, from which it is judged.
        self._stays = np.zeros(len(self._regimes))
        self._windows = np.zeros(len(self._regimes))
        self._observed_time = np.zeros(len(self._regimes))
        self._backlog_time = np.zeros(len(self._regimes))
        self._backlogs = self._trials = self._steps = 0

        self._path = self._stay_after_stay()
        if rarest < 1:
            self._pilot(rarest)

    def segment(self, customers: int, progress: float) -> Segment:
        """Continue the run by about so many customers or steps."""
        report("Simulating", progress)
        start = self._work
        shortest = _SHORTEST_SEGMENT * customers
        longest = _LONGEST_SEGMENT * customers if self._anchor.window else customers
        while self._work < start + (shortest if self._is_renewed else longest):
            self._is_renewed = False
            next(self._path)
        return self._tally.segment()

    @property
    def time_scale(self) -> float:
        """The length of the run, over the number of independent observations that it has made."""
        of_service, _ = service_time_scales(self._model, self._length)
        return max(self._length / max(self._span(), TINY_DIVISOR), of_service)

    @property
    def time_scale_of_means(self) -> float:
        """The same for the estimate of a mean."""
        _, of_means = service_time_scales(self._model, self._length)
        return max(self.time_scale, of_means)

    @property
    def _index(self) -> int:
        return int(self._regime_of[self._queue.phase])

    @property
    def _waiting(self) -> int:
        return self._queue.number - self._model.servers

    @property
    def _has_backlog(self) -> bool:
        """Whether the line is long enough to be followed as a Brownian motion for a while."""
        return self._waiting >= 2 * self._least_backlog

    def _pilot(self, rarest: float) -> None:
        """Place the levels of splitting one after another, and discard what was observed meanwhile.

        They then stay where they are. Otherwise the first segments would count the most, and see the least.
        """
        while self._work < _LONGEST_PILOT * self._length and not self._queue.place_levels(rarest):
            report("Simulating", 0)
            next(self._path)
        self._tally.discard()
        for seen in (self._stays, self._windows, self._observed_time, self._backlog_time):
            seen[:] = 0

    def _stay_after_stay(self) -> Iterator[None]:
        """Simulate for ever, and pause after each piece of work."""
        while True:
            if self._has_backlog:
                yield from self._backlog(self._waiting)
            yield from self._stay()

    def _stay(self) -> Iterator[None]:
        """Follow the present regime until it is left, or until a backlog has formed."""
        index = self._index
        regime = self._regimes[index]
        is_settling = regime.leaps
        unsettled = regime.settling
        while True:
            duration = unsettled if is_settling and regime.window else self._until_next_look(regime)
            stretch = self._stretch(duration, weight=1.0, haste=1.0)
            yield
            if self._index != index:
                self._stays[index] += 1
                return
            if self._has_backlog:
                return
            if is_settling:
                unsettled -= stretch.duration
            if regime.window and unsettled <= 0:
                yield from self._rest_of_stay(regime)
                return
            is_settling |= stretch.filled if regime.drift > 0 else stretch.emptied

    def _until_next_look(self, regime: Regime) -> float:
        """Return the time after which it is worth looking whether the line has emptied, filled or become a backlog."""
        speed = max(abs(regime.drift), TINY_DIVISOR)
        shortest = OVERHEAD / max(regime.rate, TINY_DIVISOR)
        if regime.window:
            return min(max(self._waiting / speed, shortest), regime.settling)
        if math.isinf(self._least_backlog):
            return math.inf
        to_backlog = (2 * self._least_backlog - self._waiting) / speed if regime.drift > 0 else math.inf
        return max(min(to_backlog, regime.settling), shortest)

    def _rest_of_stay(self, regime: Regime) -> Iterator[None]:
        """Observe a window that stands for what remains of the stay, and then leave the regime."""
        index = self._index
        self._windows[index] += 1
        backlog = self._leap(regime) if regime.leaps else None
        if backlog is None:
            if regime.leaps:
                yield from self._within_regime(regime.settling, weight=0.0)
            yield from self._within_regime(regime.window, weight=regime.remaining / regime.window)
        hurried = max(_HURRIED_MIXINGS * regime.mixing, regime.window / self._length)
        while self._index == index:
            self._stretch(math.inf, weight=0.0, haste=regime.remaining / hurried)
        self._is_renewed = regime is self._anchor
        yield
        if backlog is not None:
            yield from self._backlog(backlog)

    def _within_regime(self, duration: float, weight: float) -> Iterator[None]:
        while duration > 0:
            duration -= self._stretch(duration, weight, haste=0.0).duration
            yield

    def _stretch(self, duration: float, weight: float, haste: float) -> Stretch:
        index = self._index
        stretch = self._queue.advance(duration, weight, haste)
        if weight:
            self._observed_time[index] += stretch.duration
        self._work += max(stretch.work, OVERHEAD)
        return stretch

    def _leap(self, regime: Regime) -> float | None:
        """Move the line to a random time in the rest of the stay. Return its length if it is then a backlog.

        That time has the law of the remainder itself, so the line has both its mean law and its law at the end.
        """
        from . import diffusion

        idle = _IDLE_MARGIN * math.sqrt(self._model.servers)
        motion = regime.drift, regime.variance, self._top + idle, self._rng
        trials = 1 if self._model.capacity else _LEAP_TRIALS
        times = self._rng.exponential(regime.remaining, trials)
        simulated = np.minimum(times, regime.settling + regime.window / 2)  # the window will take it so much further
        levels = np.full(trials, max(self._waiting + idle, 0.0))
        diffusion.diffuse(levels, times - simulated, *motion)
        deviation = math.sqrt(regime.variance * simulated.max())
        threshold = max(self._least_backlog + _LEAP_DEVIATIONS * deviation, 2 * self._least_backlog)
        is_backlog = (levels >= threshold) & (not self._model.capacity)
        backlogs = levels[is_backlog]
        diffusion.diffuse(backlogs, simulated[is_backlog], *motion)
        weights = np.full(len(backlogs), regime.remaining / trials)
        if len(backlogs):
            self._tally.add_backlog(backlogs - idle, weights, regime.rate * weights, lost=0.0)
        if is_backlog[-1]:
            return float(backlogs[-1]) - idle
        self._refill(levels[-1] - idle)
        return None

    def _backlog(self, waiting: float) -> Iterator[None]:
        """Follow a long line until it is short again. The run goes on from the last of the trials."""
        from . import diffusion

        trials = self._trials_to_make()
        start = np.array([waiting, self._index], float)
        unfinished = trials if waiting >= self._least_backlog else 0
        state = np.append(start, unfinished)
        rates = np.array([regime.rate for regime in self._regimes])
        while unfinished:
            seen = np.empty((4, self._longest_stretch))
            steps = diffusion.follow_backlog(
                seen, state, start, self._least_backlog, self._top, self._backlog_tables, self._rng
            )
            unfinished = int(state[2])
            lines, indices, times, lost = seen[:, :steps]
            regimes = indices.astype(int)
            # Above the start, as many leave each length as join it. Departures are steadier, and none is lost.
            is_above = lines > min(waiting, _NEARLY_FULL * self._top)
            customers = times * np.where(is_above, self._service_rate, rates[regimes])
            self._tally.add_backlog(lines.copy(), times / trials, customers / trials, lost.sum() / trials)
            self._backlog_time += np.bincount(regimes, times, len(rates))
            self._steps += steps
            self._work += steps
            yield
        self._backlogs += 1
        self._trials += trials
        self._work_at_last_backlog = self._work
        last_line, last_index, _ = state
        self._queue.phase = self._random_phase(self._regimes[int(last_index)])
        self._refill(last_line)

    def _random_phase(self, regime: Regime) -> int:
        """Draw one of a regime's phases by their stationary probabilities."""
        cumulative = np.cumsum(self._model.arrivals.pi[regime.phases])
        drawn = np.searchsorted(cumulative[:-1], self._rng.random() * cumulative[-1])
        return int(regime.phases[drawn])

    def _trials_to_make(self) -> int:
        """Return so many trials that they take about as long as the run since the last backlog did."""
        if self._model.rho >= 1 or not self._steps:  # a backlog that need not end cannot be tried again
            return 1
        steps_each = self._steps / self._trials
        work_since = self._work - self._work_at_last_backlog
        return int(np.clip(work_since / steps_each, 1, _MOST_TRIALS))

    def _refill(self, waiting: float) -> None:
        number = self._model.servers + round(waiting)
        self._queue.refill(number)
        self._work += max(number, OVERHEAD)

    def _span(self) -> float:
        """Return how many independent observations the run has made of the regime that it knows least."""
        mean_rate = self._model.arrivals.arrival_rate
        skipped = self._windows @ [regime.remaining if regime.window else 0 for regime in self._regimes]
        covered = self._observed_time.sum() + self._backlog_time.sum() + skipped
        plain_scale, _ = time_scales(self._model, self._length)
        plain_span = float(covered * mean_rate / plain_scale)
        if len(self._regimes) == 1:
            return plain_span
        spans = [
            self._span_in(index)
            for index, regime in enumerate(self._regimes)
            if regime.share >= _NEGLIGIBLE_SHARE or regime.rate >= mean_rate
        ]
        # A line that grows throughout a regime is remembered for as long as in a plain run.
        if any(regime.drift >= 0 and not regime.window for regime in self._regimes):
            spans.append(plain_span)
        return min(spans)

    def _span_in(self, index: int) -> float:
        regime = self._regimes[index]
        stay = regime.share / regime.visits
        in_backlogs = self._backlog_time[index] / stay
        stays = self._stays[index] + _WINDOW_WORTH * self._windows[index] + in_backlogs
        if stays < SHORTEST_SPAN:
            return float(stays)
        memory = min(regime.scale, stay)
        by_time = self._observed_time[index] / memory + in_backlogs
        by_stays = self._stays[index] + self._windows[index]
        span = max(by_time, by_stays)
        if regime.window and regime.settling < _FULLY_SETTLED * regime.scale:
            settled_share = regime.settling / regime.scale / _FULLY_SETTLED
            span = min(span, SHORTEST_SPAN * settled_share**2)
        return float(span)
