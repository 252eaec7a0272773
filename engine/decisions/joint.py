"""One answer for several targets, which is checked against each of them before it is given."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ..studies.outcome import Sizing, is_close
from ..studies.search import Search
from ..studies.trials import Target, Verdict


class Joint(NamedTuple):
    """The outcome for all the targets.

    Attributes
    ----------
    binding : Target
        The target that needs the most.
    search : Sizing
        Its search, with the outcome that all the targets allow.
    conflict : tuple of Target and float, optional
        Another target, with the value that the binding one needs, if it is not shown to be met there.
    """

    binding: Target
    search: Sizing
    conflict: tuple[Target, float] | None = None


class _Range(NamedTuple):
    """The first value that may meet a target, and the first that surely does."""

    possible: float
    enough: float


def search_together(searches: Mapping[Target, Search], whole: bool) -> Joint:
    """Find the value that meets all the targets.

    More room lowers the loss but lengthens the wait, so targets can pull in opposite directions. Those that need more
    are then searched, and the others are checked at the least value that they allow.
    """
    sign = max(search.sign for search in searches.values())
    outcomes = {}
    ranges: dict[Target, _Range] = {}
    # A limit on those who leave comes first. With a full buffer, a wait may meet its target at the slowest values too.
    for target in sorted(searches, key=lambda target: not target.measure.is_share_unserved):
        search = searches[target]
        if search.sign != sign:
            continue
        if ranges and not search.has_peak and _is_met_at(search, _enough_for_all(ranges.values(), sign)):
            continue
        outcome = search.run()
        if outcome.value is None and outcome.between is None:
            return Joint(target, outcome)
        outcomes[target] = outcome
        ranges[target] = possible_and_enough(outcome, sign)

    def demand(target: Target) -> tuple[float, float]:
        return sign * ranges[target].enough, sign * ranges[target].possible

    binding = max(ranges, key=demand)
    possible = sign * max(sign * ends.possible for ends in ranges.values())
    enough = ranges[binding].enough
    sizing = _narrowed(outcomes[binding], possible, enough, whole)

    for target, search in searches.items():
        is_opposed = search.sign != sign
        may_conflict = target != binding and (is_opposed or search.has_peak)
        if not may_conflict or _is_met_at(search, enough):
            continue
        is_past_its_best = is_opposed or sign * possible > sign * ranges[target].enough
        is_hopeless = is_past_its_best and possible > 0 and search.trial_at(possible).verdict is Verdict.MISSES
        between = None if is_hopeless else (possible, math.inf)
        unanswered = sizing._changed(value=None, between=between, note="")
        return Joint(binding, unanswered, conflict=(target, possible or enough))
    return Joint(binding, sizing)


def possible_and_enough(sizing: Sizing, sign: int) -> _Range:
    """Return the first value in the direction `sign` that may meet the target, and the first that surely does."""
    if sizing.between is None:
        assert sizing.value is not None
        return _Range(sizing.value, sizing.value)
    low, high = sizing.between
    return _Range(low, high) if sign > 0 else _Range(high, low)


def _enough_for_all(ranges: Iterable[_Range], sign: int) -> float:
    return sign * max(sign * ends.enough for ends in ranges)


def _is_met_at(search: Search, value: float) -> bool:
    return 0 < value < math.inf and search.trial_at(value).verdict is Verdict.MEETS


def _narrowed(sizing: Sizing, possible: float, enough: float, whole: bool) -> Sizing:
    """Return an outcome without the part of its range that other targets rule out."""
    if sizing.between is None:
        return sizing
    if possible == enough:
        return sizing._changed(value=enough, between=None, note="")
    low, high = sorted((possible, enough))
    is_answer = enough > 0 and is_close(low, high, whole)
    return sizing._changed(value=enough if is_answer else None, between=(low, high))
