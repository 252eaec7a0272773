"""The search for the value of a parameter at which a cost is lowest.

The total may have several dips. Each of its parts is taken to move one way only between the values that were tried,
and beyond the last of them. That shows where the total cannot be lower than the best so far.
"""

import math
from itertools import pairwise
from typing import NamedTuple

from ..core import Effort, report, report_provisional
from ..core.tolerances import TRUSTED
from .minimum import lowest_near
from .pricing import Priced, Pricing
from .search import search_bounds

_WIDEST_GAP = 1.25  # the ratio of neighbouring values between which a lower cost may lie unseen
_STEADY_STEPS = 4  # a scan of values that need not be whole doubles so many times, and then takes ever longer steps
_ACCELERATION = 1.5  # each of those longer steps is the one before, raised to this power
_SIMULATED_DIGITS = 0.02  # the relative resolution where the cost is simulated
_MOST_DIPS = 3  # that are refined
_MOST_LONG_RUNS = 6  # each takes some seconds
_QUICK_PROGRESS = 0.7  # the share of the progress bar that comes before the long runs


class BestSoFar(NamedTuple):
    """The provisional result of a search: the cheapest `value` of so many that it has `tried`, and its cost."""

    value: float
    priced: Priced
    tried: int


class CostSearch:
    """One search, and what it has tried.

    Attributes
    ----------
    priced : dict of float to Priced
        The cost at each value that was tried.
    lowest, highest : tuple of float and str
        The ends of the search, each with what it is.
    """

    def __init__(self, pricing: Pricing) -> None:
        subject = pricing.subject
        parameter = subject.parameter(pricing.name)
        self.pricing = pricing
        self.whole = parameter.whole
        self.start = abs(parameter.value or subject.build().search_start(pricing.name))
        self.lowest, self.highest = search_bounds(subject, pricing.name, self.start)
        self.priced: dict[float, Priced] = {}
        self._run_long: set[float] = set()

    def run(self) -> None:
        """Scan both ways, refine each dip, and simulate the contenders for longer."""
        self.cost(self.start)
        self._scan(1, self.highest[0])
        self._scan(-1, self.lowest[0])
        self._fill_gaps()
        for around in self._dips():
            self._refine(around)
        self._run_contenders()

    def cost(self, x: float) -> float:
        """Return the likeliest cost at a value, which is solved only once."""
        if x not in self.priced:
            share_done = 1 - 0.9 ** len(self.priced)  # a guess, since the number of values is not known in advance
            report(f"Pricing {x:.6g}", _QUICK_PROGRESS * share_done)
            self._price(x, Effort.QUICK)
        return self.priced[x].cost

    def _price(self, x: float, effort: Effort) -> None:
        self.priced[x] = self.pricing.at(x, effort)
        best = self.best
        if self.priced[best].parts:
            report_provisional(BestSoFar(best, self.priced[best], len(self.priced)))

    @property
    def best(self) -> float:
        """The value with the lowest likeliest cost, and the least of them if several tie."""
        return min(sorted(self.priced), key=self.cost)

    @property
    def is_simulated(self) -> bool:
        """Whether any value was simulated."""
        return any(priced.is_simulated for priced in self.priced.values())

    def contenders(self) -> list[float]:
        """Return in order the best value, and those whose intervals allow a lower cost than its own does."""
        best = self.best
        _, ceiling = self.priced[best].interval
        solved = {x: priced for x, priced in self.priced.items() if not priced.has_failed}
        rivals = {x for x, priced in solved.items() if priced.interval[0] < ceiling}
        return sorted({best} | rivals)

    def neighbours(self, x: float) -> tuple[float | None, float | None]:
        """Return the nearest values that were tried below and above this one."""
        below = max((other for other in self.priced if other < x), default=None)
        above = min((other for other in self.priced if other > x), default=None)
        return below, above

    def is_level(self, first: float, second: float) -> bool:
        """Return whether two values have the same cost, to the digits that can be trusted."""
        return math.isclose(self.cost(first), self.cost(second), rel_tol=TRUSTED)

    def start_of_plateau(self) -> float:
        """Return the least value that costs the same as the best one."""
        best = self.best
        high = min(x for x in self.priced if self.is_level(x, best))
        low, _ = self.neighbours(high)
        while low is not None and high - low > self._resolution(high):
            middle = self._middle(low, high)
            if self.is_level(middle, best):
                high = middle
            else:
                low = middle
        return high

    def _resolution(self, x: float) -> float:
        if self.whole:
            return max(1, math.floor(_SIMULATED_DIGITS * x)) if self.is_simulated else 1
        relative = _SIMULATED_DIGITS if self.is_simulated else TRUSTED
        return x * relative

    def _middle(self, low: float, high: float) -> float:
        middle = math.sqrt(low * high)
        if self.whole:
            return min(max(round(middle), low + 1), high - 1)
        return middle

    def _scan(self, direction: int, end: float) -> None:
        """Step from the start towards one end, until nothing further can be cheaper."""
        path = [self.start]
        factor = 2.0
        while direction * (end - path[-1]) > 0:
            x = path[-1] * factor**direction
            x = min(x, end) if direction > 0 else max(x, end)
            path.append(round(x) if self.whole else x)
            self.cost(path[-1])
            if self._is_far_enough(path, direction):
                return
            if len(path) > _STEADY_STEPS and not self.whole:
                factor **= _ACCELERATION

    def _is_far_enough(self, path: list[float], direction: int) -> bool:
        before = self.priced[path[-2]]
        last = self.priced[path[-1]]
        if not last.parts:
            return any(self.priced[x].parts for x in path)
        if not before.parts:
            return False
        has_levelled = len(path) > 2 and self.is_level(path[-3], path[-1]) and self.is_level(path[-2], path[-1])
        if has_levelled and direction > 0:
            return True
        floor = sum(self._floor(key, before.parts[key], part) for key, part in last.parts.items())
        return floor > self.cost(self.best)

    def _floor(self, key: str, before: float, last: float) -> float:
        """Return the least that one part can cost beyond the last two values of a scan."""
        if self.pricing.prices[key] > 0:
            return last if last > before else 0.0
        is_income_growing = last < before and not math.isclose(last, before, rel_tol=TRUSTED)
        return -math.inf if is_income_growing else last

    def _fill_gaps(self) -> None:
        """Try the middle of each wide gap that may hide a lower cost, until none is left."""
        while True:
            gaps = [gap for gap in pairwise(sorted(self.priced)) if self._may_hide_less(*gap)]
            if not gaps:
                return
            for gap in gaps:
                self.cost(self._middle(*gap))

    def _may_hide_less(self, low: float, high: float) -> bool:
        left = self.priced[low]
        right = self.priced[high]
        is_narrow = high <= max(_WIDEST_GAP * low, low + self.whole)
        if is_narrow or left.has_failed or right.has_failed:
            return False
        if not (left.parts and right.parts):
            return bool(left.parts or right.parts)
        floor = sum(min(part, right.parts[key]) for key, part in left.parts.items())
        least = self.cost(self.best)
        return floor < least - TRUSTED * abs(least)

    def _dips(self) -> list[list[float]]:
        """Return the lowest few values that are cheaper than their neighbours, each with those neighbours."""
        dips = {}
        for x in self.priced:
            around = self._around(x)
            if self.priced[x].parts and x == min(around, key=self.cost):
                dips[x] = around
        lowest = sorted(dips, key=self.cost)[:_MOST_DIPS]
        return [dips[x] for x in lowest]

    def _around(self, x: float) -> list[float]:
        below, above = self.neighbours(x)
        return [value for value in (below, x, above) if value is not None]

    def _refine(self, around: list[float]) -> None:
        """Refine a dip, unless it is the level or falling end of a scan of values that need not be whole."""
        has_two_sides = len(around) == 3 and not self.is_level(around[1], around[2])
        if has_two_sides or self.whole:
            lowest_near(self.cost, around, self._resolution, whole=self.whole)

    def _run_contenders(self) -> None:
        """Simulate the best value for longer, and then its rivals, from the furthest inwards."""
        for done in range(_MOST_LONG_RUNS):
            best = self.best
            contenders = self.contenders()
            waiting = [x for x in contenders if self.priced[x].is_simulated and x not in self._run_long]
            is_hopeless = best in self._run_long and not self.priced[best].is_bounded
            if not waiting or is_hopeless or contenders == [best]:
                return
            furthest = max(waiting, key=lambda rival: abs(rival - best))
            x = best if best in waiting else furthest
            report(f"Simulating {x:.6g} for longer", _QUICK_PROGRESS + (1 - _QUICK_PROGRESS) * done / _MOST_LONG_RUNS)
            self._price(x, Effort.THOROUGH)
            self._run_long.add(x)
            self._refine(self._around(self.best))
