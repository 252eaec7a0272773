"""The outcome of a sizing."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, NamedTuple

CLOSE = 0.03  # a range that is no wider than this share of its end, or than one, still counts as an answer


class _Outcome(NamedTuple):
    """The entries of a `Sizing` as a tuple. Programs may unpack it, so no more can be added."""

    value: float | None
    tried: dict[float, float]
    missed: float | None
    note: str = ""
    poisson: "Sizing | None" = None


class Sizing(_Outcome):
    """The outcome of `size`: an answer, a range in which the answer lies, or that the target cannot be met.

    Attributes
    ----------
    value : float or None
        The value that just meets the target. It is None if none does, or if `between` is wider than one and than 3%.
    between : tuple of float or None
        If the search could not decide on one value, the lowest and the highest that the answer may be. An end that is
        not known is 0 or infinite. If both this and `value` are None, the target cannot be met.
    tried : dict of float to float
        The measure at each value that was solved, in rising order. It is infinite where the model is unstable, or
        0 for a service level. It is NaN where a simulation gave only the bounds in `intervals`.
    missed : float or None
        The nearest value that was shown to miss the target.
    note : str
        Why the target cannot be met or the search could not decide, or anything else that the user should know.
    poisson : Sizing or None
        For a queue, the same search with Poisson arrivals of the same rate.
    intervals : dict of float to tuple of float
        The 95% confidence interval of the measure at each value where it was simulated.
    ranges : tuple of tuple of float
        For rules, the first and the last value of each stretch of the parameter's range in which the target is met.
        `value` is then the first place where the verdict changes.
    """

    intervals: Mapping[float, tuple[float, float]] = MappingProxyType({})
    between: tuple[float, float] | None = None
    ranges: tuple[tuple[float, float], ...] = ()

    def _changed(self, **changes: Any) -> "Sizing":
        """Return a copy with some attributes changed, whether or not they are entries of the tuple."""
        intervals = changes.pop("intervals", self.intervals)
        between = changes.pop("between", self.between)
        ranges = changes.pop("ranges", self.ranges)
        copy = self._replace(**changes)
        copy.ranges = ranges
        copy.intervals = dict(intervals)
        copy.between = between
        return copy


def is_close(low: float, high: float, whole: bool) -> bool:
    """Return whether a range is narrow enough for its safe end to count as the answer."""
    return high - low <= max(CLOSE * low, 1 if whole else 0)
