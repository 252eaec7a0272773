"""The solver of priority queues, and their solution."""

import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core import Aim, Check, Curve, Moment, Result, Solution, Solver, collect, lazy, product_flops, seconds_for
from ..core.arrays import EPS, Array
from ..core.tolerances import CHECK_TOLERANCE
from ..distributions.counts import CountDistribution
from ..distributions.times import TimeDistribution
from .delays import Delay
from .inversion import Inversion
from .model import PriorityQueue
from .work import Work

_ROUNDING = 10 * EPS  # empirical: the absolute error of a probability that comes from a subtraction
_LARGEST_SLACK = 0.5  # a check that must allow a larger relative error than this shows nothing, and is left out
_OF_A_CLASS = re.compile(r"(wait|sojourn|number)_([1-9])")
_LISTED_BY_CLASS = ("mean_number", "mean_wait", "mean_sojourn", "wait_tail", "sojourn_tail", "q_tail")

# These counts are empirical. The means take Newton steps on all the phases, and a tail on those of the higher classes.
_STEPS_FOR_MEANS = 10
_STEPS_FOR_A_TAIL = 10_000  # over all the points at which its transform is sampled
_COLUMN_PRODUCTS = 1.5  # a step takes so many matrix products for each of its columns and each size of batch
_BOUNDARY_PRODUCTS = 0.5  # a step for a tail has this share in a product over all the phases, for the work ahead
_TRANSFORM_CALLS = 2.5  # the transform of one service law at one phase takes as long as so many calls of NumPy
_TRANSFORM_GROWTH = 1.5  # that time grows as this power of the phases
_BATCH_TRANSFORMS = 0.25  # each size of batch adds this share of a transform
_SLOW_TRANSFORMS = 10  # laws that are neither of phase type nor discrete add so many transforms


class PrioritySolver(Solver):
    """Solves the BMAP/G/1 queue with non-preemptive or preemptive-resume priorities."""

    model_type = PriorityQueue
    name = "priority"
    handles = frozenset({"preemptive"})

    def cost(self, model: PriorityQueue) -> float:
        higher_phases = model.phases // len(model.classes[-1].arrivals.recurrent)
        batch_sizes = sum(len(one.arrivals.batch_sizes) for one in model.classes)
        transforms = len(model.classes) + _BATCH_TRANSFORMS * batch_sizes
        if not all(one.service.as_phase_type() or one.service.atoms for one in model.classes):
            transforms += _SLOW_TRANSFORMS

        def newton_flops(phases: int) -> float:
            return _COLUMN_PRODUCTS * batch_sizes * phases * product_flops(phases)

        means = seconds_for(flops=_STEPS_FOR_MEANS * newton_flops(model.phases))
        step_calls = _TRANSFORM_CALLS * higher_phases**_TRANSFORM_GROWTH * transforms
        step_flops = newton_flops(higher_phases) + _BOUNDARY_PRODUCTS * product_flops(model.phases)
        return means + _STEPS_FOR_A_TAIL * seconds_for(calls=step_calls, flops=step_flops)

    def solve(self, model: PriorityQueue, aim: Aim) -> "PrioritySolution":
        return PrioritySolution(model, aim)


class ClassSolution:
    """The stationary behaviour of one class. Each result is computed when it is first read.

    Attributes
    ----------
    name : str
        The name of the class, or "class 1" and so on if it has none.
    wait, sojourn : TimeDistribution
        The time from a customer's arrival until its service first begins, and until it leaves.
    at_any_time : CountDistribution or None
        The number of this class in the system, averaged over time. It is None for service in order of arrival.
    mean_wait, mean_sojourn, mean_number : float
        Their means.
    """

    def __init__(self, name: str, number: int, delay: Delay) -> None:
        self.name = name or f"class {number}"
        self._of = f"of class {number}"
        self._delay = delay
        self._inversion = Inversion(delay)

    @lazy
    def wait(self) -> TimeDistribution:
        """The time from a customer's arrival until its service first begins."""
        return self._inversion.time(f"Wait {self._of}", sojourn=False)

    @lazy
    def sojourn(self) -> TimeDistribution:
        """The time from a customer's arrival to its departure."""
        return self._inversion.time(f"Sojourn {self._of}", sojourn=True)

    @lazy
    def at_any_time(self) -> CountDistribution | None:
        """The number of this class in the system, averaged over time."""
        return self._inversion.number(f"Number {self._of}") if len(self._delay.peers.sources) == 1 else None

    @property
    def mean_wait(self) -> float:
        """The mean wait."""
        return max(self._delay.mean(sojourn=False).value, 0.0)

    @property
    def mean_sojourn(self) -> float:
        """The mean sojourn."""
        return self._delay.mean(sojourn=True).value

    @property
    def mean_number(self) -> float:
        """The mean number of this class in the system, by Little's law."""
        return self._delay.rate * self.mean_sojourn

    def __repr__(self) -> str:
        return f"<ClassSolution {self.name!r}: mean wait {self.mean_wait:.6g}, mean number {self.mean_number:.6g}>"


class PrioritySolution(Solution):
    """The stationary behaviour of a priority queue.

    Attributes
    ----------
    classes : tuple of ClassSolution
        For each class, highest first: its `wait`, `sojourn` and number `at_any_time`, and their means.
    in_order_of_arrival : tuple of ClassSolution
        The same for the same traffic without priorities.
    model, method, checks, warnings
        The queue, how it was solved, what was verified, and what the user should know.

    Examples
    --------
    >>> from spectralq import engine
    >>> solution = engine.solve(engine.example("urgent-and-bulk"))
    >>> solution.classes[0].mean_wait < solution.in_order_of_arrival[0].mean_wait
    True
    """

    model: PriorityQueue
    method = "The work ahead of each class, and the passage through it by Newton's method; the tails by Fourier series"

    @lazy
    def curves(self) -> dict[str, Curve]:  # type: ignore[override]
        """The tails that `to_dict` reports."""
        curves = {}
        for k in range(1, len(self.model.classes) + 1):
            for time in ("wait", "sojourn"):
                curves[f"class{k}_{time}_tail"] = Curve(f"P({time} > t), class {k}", f"{time}_{k}", "sf", "times")
            curves[f"class{k}_q_tail"] = Curve(f"P(N > n), class {k}", f"number_{k}", "sf")
        return curves

    @lazy
    def classes(self) -> tuple[ClassSolution, ...]:
        """The results of each class."""
        return self._solutions(self._delays)

    @lazy
    def in_order_of_arrival(self) -> tuple[ClassSolution, ...]:
        """The results of each class if all were served in order of arrival."""
        nobody = self._works[0]
        everybody = self._works[-1]
        _, empty, error = everybody.idle
        delays = [
            Delay(nobody, everybody, everybody, k, empty, lower=[], preempted=False, accuracy=error + _ROUNDING)
            for k in range(len(self.model.classes))
        ]
        return self._solutions(delays)

    def __getattr__(self, name: str) -> Any:
        """Give the distributions under the names that measures and simulations use, such as `wait_1`."""
        match = _OF_A_CLASS.fullmatch(name)
        if not match or int(match[2]) > len(self.model.classes):
            raise AttributeError(
                f"the solution of a priority queue has no {name!r}; each of its classes has the results"
            )
        quantity, number = match.groups()
        attribute = "at_any_time" if quantity == "number" else quantity
        return getattr(self.classes[int(number) - 1], attribute)

    def mean_of(self, name: str) -> Moment | None:
        match = _OF_A_CLASS.fullmatch(name)
        if not match:
            return None
        quantity, number = match.groups()
        delay = self._delays[int(number) - 1]
        mean = delay.mean(sojourn=quantity != "wait")
        if quantity == "number":  # by Little's law
            return Moment(mean.value * delay.rate, mean.error * delay.rate)
        return mean

    def results(self) -> dict[str, Result]:
        return {"load": Result("Load ρ", self.model.rho), **super().results()}

    def to_dict(self, levels: ArrayLike | None = None, times: ArrayLike | None = None) -> dict[str, Any]:
        data = super().to_dict(levels, times)
        numbers = range(1, len(self.classes) + 1)
        for key in _LISTED_BY_CLASS:
            data[f"class_{key}"] = [data[f"class{k}_{key}"] for k in numbers]
        names = [one.name for one in self.classes]
        return data | {"class_names": names, "time_unit": self.model.time_unit, "exact": True}

    def _curve(self, key: str, points: Array) -> tuple[list[Any] | None, str | None]:
        return super()._curve(key, points) if len(points) else ([], None)

    @lazy
    def _works(self) -> list[Work]:
        """The work of no class, of the first, of the first two, and so on."""
        return [Work(self.model.scaled_classes[:count]) for count in range(len(self.model.classes) + 1)]

    @lazy
    def _delays(self) -> list[Delay]:
        """The delay of each class. Without preemption it needs those of the lower ones, which come first."""
        delays: list[Delay] = []
        for k in reversed(range(len(self.model.classes))):
            blocking = [] if self.model.preemptive else delays
            delays.insert(0, self._delay_of(k, blocking))
        return delays

    def _delay_of(self, k: int, blocking: list[Delay]) -> Delay:
        """Return the delay of the class with index k, given those of the lower classes that it cannot interrupt."""
        model = self.model
        higher = self._works[k]
        both = self._works[k + 1]
        relevant = [higher, both] if model.preemptive else self._works[k:]

        def marginal(vector: Array) -> Array:
            """Sum a vector over the phases of the lower classes."""
            return vector.reshape(both.size, -1).sum(axis=1)

        return Delay(
            higher=higher,
            peers=Work([model.scaled_classes[k]]),
            both=both,
            index=0,
            empty=marginal(relevant[-1].idle.probabilities),
            lower=[(marginal(other.starts), other.own.law) for other in blocking],
            preempted=model.preemptive and k > 0,
            accuracy=_ROUNDING + sum(work.idle.error for work in relevant),
        )

    def _solutions(self, delays: list[Delay]) -> tuple[ClassSolution, ...]:
        classes = self.model.classes
        return tuple(ClassSolution(classes[k].name, k + 1, delay) for k, delay in enumerate(delays))

    def checks_so_far(self) -> list[Check]:
        """Return the checks on the boundary vectors and the means, which are all that every result rests on."""
        return list(self._quick_checks.values())

    @lazy
    def _quick_checks(self) -> dict[str, Check]:
        delays = self._delays
        residual = max(work.residual for work in self._works[1:])
        negative = max(float(-delay.starts.min()) * delay.own.law.mean for delay in delays)
        checks = [
            Check("converged", "the busy periods solve their equations", residual),
            Check("starts", "services begin at a non-negative rate in every phase", max(negative, 0.0)),
        ]
        waits = [delay.mean(sojourn=False) for delay in delays]
        if math.isfinite(waits[-1].value):
            loads = np.array([one.rho for one in self.model.scaled_classes])
            waiting, error = loads @ np.array(waits)
            in_service = sum(delay.work_in_service() for delay in delays)
            work_by_phase, _ = delays[-1].work
            total = work_by_phase.sum()
            gap = abs((waiting + in_service) / total - 1)
            claim = "the classes' work adds up to that of service in order of arrival"
            checks.append(Check("work", claim, float(gap), CHECK_TOLERANCE + error / total))
        return collect(checks)

    def _checks(self) -> Iterator[Check]:
        yield from self._quick_checks.values()
        for k, delay in enumerate(self._delays, 1):
            decay, _ = delay.decay
            formula = delay.mean(sojourn=False)
            if not (decay and formula.value > 0):
                continue
            derivative = Inversion(delay).mean_wait_by_transform()
            slack = (derivative.error + formula.error) / formula.value
            if slack < _LARGEST_SLACK:
                claim = f"the mean wait of class {k} by formula equals that from its transform"
                yield Check(f"mean{k}", claim, abs(derivative.value / formula.value - 1), CHECK_TOLERANCE + slack)

    def _remarks(self) -> Iterator[str]:
        waits = [delay.mean(sojourn=False) for delay in self._delays]
        infinite = [k for k, wait in enumerate(waits, 1) if math.isinf(wait.value)]
        if infinite:  # whatever delays a class delays the lower ones too
            which = f"class {infinite[0]}" if len(infinite) == 1 else f"class {infinite[0]} and those below it"
            yield f"A service time has infinite variance, so the means of {which} are infinite."
        for k, wait in enumerate(waits, 1):
            if k in infinite:
                continue
            if wait.error > abs(wait.value) / 2:
                yield f"The mean wait of class {k} is too small beside its rounding error to have a trustworthy digit."
            elif not wait.trusted:
                yield f"The mean wait of class {k}, {wait.value:.6g}, may be off by {wait.error:.1e}."
