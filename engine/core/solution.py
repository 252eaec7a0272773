"""The interface of a solution: named distributions and numbers, each computed when it is first asked for."""

import html
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from enum import Enum
from functools import cached_property
from typing import Any, ClassVar, Literal, NamedTuple, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Array
from .checks import Check, collect
from .display import in_ascii
from .errors import ModelError
from .estimates import Moment, as_points, doubt
from .measure import Answer, Measure
from .model import Model
from .threads import one_blas_thread
from .tolerances import TRUSTED

T = TypeVar("T")


class lazy(cached_property[T]):
    """A result that is computed when it is first read, and then kept.

    `functools.cached_property` holds one lock for all instances in Python 3.11, so that one user's long solve
    would stop everybody else's.
    """

    def __get__(self, instance: Any, owner: Any = None) -> T:  # type: ignore[override]
        if instance is None:
            return self  # type: ignore[return-value]
        with one_blas_thread():
            return vars(instance).setdefault(self.attrname, self.func(instance))


class Effort(Enum):
    """How long a simulation may be. A search tries many values quickly, and a few again for longer.

    A rough one is short enough to follow a slider.
    """

    ROUGH = "rough"
    QUICK = "quick"
    USUAL = "usual"
    THOROUGH = "thorough"
    UTMOST = "utmost"


class Aim(NamedTuple):
    """What a solution is wanted for, by which a solver may save time.

    If it is `coarse`, six digits are enough. A simulation may stop once it tells on which side of the `target` its
    measure lies, and runs no longer than `effort` allows. If it `warns`, a solution that is otherwise exact issues an
    `AccuracyWarning` when it has to simulate one of its distributions.
    """

    coarse: bool = False
    target: tuple[Measure, float] | None = None
    effort: Effort = Effort.USUAL
    warns: bool = False


class Result(NamedTuple):
    """A number or an array that `to_dict` reports, or None with a `reason`.

    The summary prints a number beside its `label`, and a vector as a column of the table titled `table`, if any.
    A simulated number has its 95% confidence `interval`.
    """

    label: str
    value: float | Array | None
    table: str = ""
    reason: str = ""
    interval: tuple[float, float] | None = None


class Curve(NamedTuple):
    """Probabilities that `to_dict` reports: one method of one distribution, at the given levels or times."""

    label: str
    distribution: str
    method: Literal["pmf", "sf", "cdf", "pdf"]
    argument: Literal["levels", "times"] = "levels"


class Solution(ABC):
    """What the solutions of all kinds of model share.

    A subclass offers each result as a `lazy` attribute, which is None where the model has no such result.

    Attributes
    ----------
    model : Model
        The model that was solved.
    exact : bool
        False if the numbers were simulated.
    method : str
        How it was solved, in a sentence.
    checks : dict of str to Check
        What was verified, each with its `claim`, `error`, `tolerance` and `passed`.
    warnings : tuple of str
        What was corrected in the input, which checks failed, and which results do not exist.
    """

    curves: ClassVar[Mapping[str, Curve]] = {}
    whole_levels: ClassVar[bool] = True
    exact = True

    def __init__(self, model: Model, aim: Aim) -> None:
        self.model = model
        self._aim = aim

    @property
    @abstractmethod
    def method(self) -> str:
        """How the model is solved, in a sentence."""

    @lazy
    def checks(self) -> dict[str, Check]:
        """What was verified, by name. A check that fails badly raises SolverError."""
        return collect(self._checks())

    @lazy
    def warnings(self) -> tuple[str, ...]:
        """What was corrected in the input, which checks failed, and which results do not exist."""
        failed = [check.complaint() for check in self.checks.values() if not check.passed]
        return *self.model.notes, *failed, *self._remarks()

    def checks_so_far(self) -> Iterable[Check]:
        """Return the checks that bear on the results read so far. By default those are all of them."""
        return list(self.checks.values())

    def doubts(self) -> list[str]:
        """Return a warning for each plain number that may have fewer than six digits, and cannot warn when read."""
        return []

    def has(self, name: str) -> bool:
        """Return whether the solution has the result of this name, computing it if it does."""
        return getattr(self, name, None) is not None

    def why_absent(self, name: str) -> str:
        """Return the reason why the solution has no result of this name."""
        return f"This model has no {name}."

    def mean_of(self, name: str) -> Moment | None:
        """Return the mean of a distribution with its error. Subclasses override this where a formula is quicker."""
        return getattr(self, name).mean_with_error() if self.has(name) else None

    def value_of(self, name: str) -> Moment | None:
        """Return a single number with its error. Subclasses override this where the checks do not cover that error."""
        value = getattr(self, name, None)
        return None if value is None else Moment(value, 0.0)

    def answer(self, measure: Measure, tolerance: float = TRUSTED) -> Answer:
        """Return a measure of the solution. It is doubtful if its relative error may exceed `tolerance`."""
        return measure.read(self, tolerance)

    def results(self) -> dict[str, Result]:
        """Return the numbers and arrays to report. They include each of the model's measures that has no argument."""
        results = {}
        for measure in self.model.measures.values():
            if not measure.takes_argument:
                answer = self.answer(measure)
                label = measure.title(self.model.time_unit)
                results[measure.name] = Result(label, answer.value, interval=answer.interval)
        return results

    def numbers(self) -> dict[str, Result]:
        """Return the results, of which a subclass may leave out arrays that take long to compute."""
        return self.results()

    def to_dict(self, levels: ArrayLike | None = None, times: ArrayLike | None = None) -> dict[str, Any]:
        """Return the results in plain JSON types.

        Parameters
        ----------
        levels : array_like, optional
            The numbers in the system, levels of a chain or contents of a fluid queue at which to give probabilities.
        times : array_like, optional
            The waiting times at which to give them.

        Returns
        -------
        dict
            Numbers, matrices, one probability for each level or time, and `checks`, `warnings` and `method`.
            Complex numbers are pairs ``[re, im]``. What does not exist or is infinite is None, with a warning.

        Examples
        --------
        >>> from spectralq import engine
        >>> result = engine.solve(engine.example("mm1")).to_dict(levels=[0, 1])
        >>> [round(p, 9) for p in result["q"]], round(result["mean_wait"], 9)
        ([0.2, 0.16], 3.2)
        """
        results = self.results()
        data = {key: _as_json(result.value) for key, result in results.items()}
        asked = {"levels": _listed("levels", levels, self.whole_levels), "times": _listed("times", times)}
        remarks = []
        for key, curve in self.curves.items():
            data[key], remark = self._curve(key, asked[curve.argument])
            remarks.append(remark)
        remarks += [result.reason for result in results.values() if result.value is None]
        warnings = [*self.warnings, *filter(None, remarks)]
        return data | {
            "checks": {name: check.error for name, check in self.checks.items()},
            "warnings": list(dict.fromkeys(warnings)),
            "method": self.method,
        }

    def overview(self, digits: int = 6) -> list[tuple[str, str]]:
        """Return the label and the text of each single number, and the outcome of the checks."""
        rows = []
        for result in self.numbers().values():
            if isinstance(result.value, float) and not math.isnan(result.value):
                rows.append((result.label, number_text(result.value, result.interval, digits)))
        checks = self.checks.values()
        worst = max(checks, key=lambda check: check.error)
        passed = sum(check.passed for check in checks)
        outcome = f"{passed} of {len(checks)} checks passed; the largest error is {worst.error:.0e} ({worst.name})"
        return [("Model", ", ".join(self.model.facts())), *rows, ("Checks", outcome)]

    def __repr__(self) -> str:
        return self._as_text(str)

    def __str__(self) -> str:
        """Return the summary in ASCII, since it may be printed to a stream without Greek, as is usual on Windows."""
        return self._as_text(in_ascii)

    def _as_text(self, spelt: Callable[[str], str]) -> str:
        rows = [*self.overview(), *self._warning_rows()]
        width = max(len(spelt(label)) for label, _ in rows)
        return "\n".join(f"{spelt(label):{width}}  {spelt(text)}" for label, text in rows)

    def _repr_html_(self) -> str:
        rows = [*self.overview(), ("Method", self.method), *self._warning_rows()]
        cells = (f"<tr><th>{html.escape(label)}</th><td>{html.escape(text)}</td></tr>" for label, text in rows)
        return f"<table>{''.join(cells)}</table>"

    def _warning_rows(self) -> list[tuple[str, str]]:
        return [("Warning", warning) for warning in self.warnings]

    def _curve(self, key: str, points: Array) -> tuple[list[Any] | None, str | None]:
        """Return the probabilities of one of the `curves` at these points, and any warning about them."""
        curve = self.curves[key]
        if not self.has(curve.distribution):
            reason = self.why_absent(curve.distribution) if len(points) else None
            return None, reason
        distribution = getattr(self, curve.distribution)
        estimate = getattr(distribution, f"{curve.method}_with_error")(points)
        return estimate.value.tolist(), doubt(key, points, estimate)

    @abstractmethod
    def _checks(self) -> Iterable[Check]:
        """Measure how far the answer is from things that must hold."""

    def _remarks(self) -> Iterable[str]:
        """Say which results do not exist or are doubtful."""
        return ()


def number_text(value: Any, interval: tuple[float, float] | None, digits: int) -> str:
    """Format a number. One that has a confidence interval is marked as simulated, and has four digits at most."""
    if interval is None:
        return f"{value:.{digits}g}"
    shown = "unknown" if value is None or math.isnan(value) else f"{value:.4g}"
    low, high = interval
    return f"{shown} (simulated; 95% interval {low:.4g} to {high:.4g})"


def _listed(field: str, given: ArrayLike | None, whole: bool = False) -> Array:
    points = as_points(() if given is None else given, field).ravel()
    bad = ~np.isfinite(points) | (points < 0)
    if whole:
        bad |= points != np.floor(points)
    if bad.any():
        wanted = "whole numbers" if whole else "numbers"
        raise ModelError(field, f"must be {wanted} from 0 up, but one is {points[bad][0]:g}")
    return points


def _as_json(value: float | Array | None) -> Any:
    if isinstance(value, np.ndarray):
        if np.iscomplexobj(value):
            value = np.stack([value.real, value.imag + 0.0], axis=-1)  # adding 0 turns −0 into 0
        return value.tolist()
    return value if value is not None and math.isfinite(value) else None
