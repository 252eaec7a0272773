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


def search_together(searches: Mapping[Target, Search], whole: bool) -> Joint:
    """Find the value that meets all the targets.

    More room lowers the loss but lengthens the wait, so targets can pull in opposite directions. Those that need more
    are then searched, and the others are checked at the least value that they allow.
    """
    sign = max(search.sign for search in searches.values())
    outcomes = {}
    ranges: dict[Target, tuple[float, float]] = {}
    # A limit on those who leave comes first. With a full buffer, a wait may meet its target at the slowest values too.
    for target in sorted(searches, key=lambda target: not target.measure.needs):
        search = searches[target]
        if search.sign != sign or (ranges and not search.has_peak and _is_met_already(search, ranges.values())):
            continue
        outcome = outcomes[target] = search.run()
        if outcome.value is None and outcome.between is None:
            return Joint(target, outcome)
        ranges[target] = possible_and_enough(outcome, sign)
    binding = max(ranges, key=lambda target: (sign * ranges[target][1], sign * ranges[target][0]))
    possible = sign * max(sign * ends[0] for ends in ranges.values())
    enough = ranges[binding][1]
    found = _narrowed(outcomes[binding], possible, enough, whole)

    others = [one for one, search in searches.items() if one != binding and (search.sign != sign or search.has_peak)]
    for target in others:
        search = searches[target]
        if 0 < enough < math.inf and search.trial_at(enough).verdict is Verdict.MEETS:
            continue
        is_past_its_best = search.sign != sign or sign * possible > sign * ranges[target][1]
        is_hopeless = is_past_its_best and possible > 0 and search.trial_at(possible).verdict is Verdict.MISSES
        between = None if is_hopeless else (possible, math.inf)
        return Joint(binding, found._changed(value=None, between=between, note=""), (target, possible or enough))
    return Joint(binding, found)


def possible_and_enough(found: Sizing, sign: int) -> tuple[float, float]:
    """Return the first value in the direction `sign` that may meet the target, and the first that surely does."""
    if found.between is None:
        assert found.value is not None
        return found.value, found.value
    low, high = found.between
    return (low, high) if sign > 0 else (high, low)


def _is_met_already(search: Search, ranges: Iterable[tuple[float, float]]) -> bool:
    """Return whether a target is met at the value that is enough for others, so that it needs no search."""
    enough = search.sign * max(search.sign * enough for _, enough in ranges)
    return 0 < enough < math.inf and search.trial_at(enough).verdict is Verdict.MEETS


def _narrowed(found: Sizing, possible: float, enough: float, whole: bool) -> Sizing:
    """Return an outcome without the part of its range that other targets rule out."""
    if found.between is None:
        return found
    if possible == enough:
        return found._changed(value=enough, between=None, note="")
    low, high = sorted((possible, enough))
    is_answer = enough > 0 and is_close(low, high, whole)
    return found._changed(value=enough if is_answer else None, between=(low, high))
