"""The value of a parameter at which a model costs least."""

import math
from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

from ..core import TINY, Effort, Subject, one_blas_thread, report
from ..core.display import number
from ..core.tolerances import EXACT_SUM, TRUSTED
from .cost_search import CostSearch
from .minimum import lowest_near
from .pricing import Priced, Pricing
from .scan import HOW_TO_WIDEN, is_scanned, range_in_words, resolution_of, scanned_values, value_text
from .sweeps import spaced

_SHORTEST_PLATEAU = 1.5  # a cost has levelled off if it is the same at two values in at least this ratio
_FAR = 1e6  # a cost that still falls at this multiple of the present value is taken to fall for ever
_CURVE_POINTS = 21  # of a chart
_SIMULATED_CURVE_POINTS = 9
_CURVE_REACH = 0.5  # a chart spans this share of the answer on each side
_LEAST_WHOLE_REACH = 4  # a chart of whole values spans at least so many on each side


class _Entries(NamedTuple):
    """The entries of a `Cheapest` as a tuple. Programs may unpack it, so no more can be added."""

    value: float | None
    cost: float | None
    tried: dict[float, float]


class Cheapest(_Entries):
    """The outcome of `cheapest`. It unpacks as `value`, `cost` and `tried`.

    Attributes
    ----------
    value, cost : float or None
        The cheapest value, and its cost. Both are None if there is none, or none can be told; `note` says why.
    tried : dict of float to float
        The cost at each value that was tried, in rising order. It is infinite where the model is unstable or a mean
        is infinite, and NaN where the model could not be solved or a simulation gave only a bound.
    parts : dict of str to float
        The cost of each thing that has a price, at `value`.
    between : tuple of float or None
        If the search could not decide, the lowest and the highest that the cheapest value may be. `value` is then only
        the likeliest. An end that is not known is 0 or infinite.
    intervals : dict of float to tuple of float
        The interval of the cost at each value where it was simulated: the sum of the 95% intervals of its parts.
    note : str
        Why there is no answer or no sure one, or anything else that the user should know.
    """

    parts: Mapping[str, float] = MappingProxyType({})
    between: tuple[float, float] | None = None
    intervals: Mapping[float, tuple[float, float]] = MappingProxyType({})
    note: str = ""


class _Verdict(NamedTuple):
    """What a search has shown."""

    value: float | None
    note: str = ""
    between: tuple[float, float] | None = None


@one_blas_thread()
def cheapest(model: Subject, parameter: str, costs: Mapping[str, float]) -> Cheapest:
    """Find the value of a parameter at which the total of some costs is lowest.

    Positive values are scanned in equal ratios from the present one, and each dip is refined. An unstable value costs
    infinity. A model that must be simulated is scanned with short runs, and the contenders are then run for longer.
    A parameter of rules is scanned over the range of its slider.

    Parameters
    ----------
    model : Queue, PriorityQueue, Fluid or Rules
        The model from which the search starts.
    parameter : str
        Any parameter of `sweep`, such as ``servers``, ``capacity``, ``speed`` or ``load``. The rest is held as in a
        sweep, so the servers keep their speed while their number varies.
    costs : mapping of str to float
        The price of one unit of each parameter or measure that it names. A negative price is an income. All prices
        must be for the same length of time: ``loss`` is a fraction, so its price is that of one lost customer times
        the arrivals in that time.

    Returns
    -------
    Cheapest
        It unpacks as `value`, `cost` and `tried`, and also has `parts`, `between`, `intervals` and `note`.

    Raises
    ------
    ModelError
        If a name is unknown, a price is not a finite number, or all prices are zero.

    Examples
    --------
    A server costs 15 an hour, and each hour that a customer spends in the system costs 60:

    >>> from spectralq import engine
    >>> queue = engine.Queue(engine.Poisson(7.3), engine.Exponential(), servers=40)
    >>> value, cost, tried = engine.cheapest(queue, "servers", {"servers": 15, "mean_number": 60})
    >>> value, round(cost, 2), round(tried[12], 2)
    (11, 621.02, 625.58)
    """
    pricing = Pricing(model, parameter, costs)
    if is_scanned(model.parameter(parameter)):
        outcome, _ = _over_its_range(pricing)
        return outcome
    return _outcome(CostSearch(pricing))


@one_blas_thread()
def cheapest_with_curve(
    model: Subject, parameter: str, costs: Mapping[str, float]
) -> tuple[Cheapest, dict[float, Priced]]:
    """Return the outcome of `cheapest`, and the costs at enough values around it for a chart."""
    pricing = Pricing(model, parameter, costs)
    if is_scanned(model.parameter(parameter)):
        return _over_its_range(pricing)
    search = CostSearch(pricing)
    outcome = _outcome(search)
    if outcome.value is None and not outcome.between:
        return outcome, dict(sorted(search.priced.items()))
    centre = outcome.value or search.best
    reach = max(_CURVE_REACH * centre, _LEAST_WHOLE_REACH * search.whole)
    low = max(centre - reach, search.lowest[0])
    high = min(centre + reach, search.highest[0])
    count = _SIMULATED_CURVE_POINTS if search.is_simulated else _CURVE_POINTS
    values = {centre, *spaced(low, high, count, log=False, whole=search.whole)}
    if search.whole or search.is_simulated:
        values |= {x for x in search.priced if low <= x <= high}
    for x in values:
        search.cost(x)
    return outcome, {x: search.priced[x] for x in sorted(values)}


def _over_its_range(pricing: Pricing) -> tuple[Cheapest, dict[float, Priced]]:
    """Scan the parameter's range and refine every dip, since no part of the cost need move one way only."""
    parameter = pricing.subject.parameter(pricing.name)
    values = scanned_values(parameter)
    priced: dict[float, Priced] = {}

    def cost(x: float) -> float:
        if x not in priced:
            report(f"Pricing {x:.6g}", min(len(priced) / len(values), 1))
            priced[x] = pricing.at(x, Effort.QUICK)
        return priced[x].cost

    for index, x in enumerate(values):
        around = values[max(index - 1, 0) : index + 2]
        if x == min(around, key=cost) and math.isfinite(cost(x)):
            lowest_near(cost, around, resolution_of(parameter), whole=parameter.whole)
    in_order = dict(sorted(priced.items()))
    tried = {x: _as_told(one) for x, one in in_order.items()}
    best = min(in_order, key=cost)
    level_ends = (end for end in (values[0], values[-1]) if math.isclose(cost(end), cost(best), rel_tol=EXACT_SUM))
    best = next(level_ends, best)  # beside an end, a cost may be lower by rounding alone
    searched = range_in_words(parameter)
    if not priced[best].parts:
        outcome = Cheapest(None, None, tried)
        outcome.note = f"No value has a finite cost that can be computed, for {searched}. {priced[best].reason}"
        return outcome, in_order
    notes = [f"The search covered {searched}."]
    if all(math.isclose(cost(x), cost(best), rel_tol=TRUSTED) for x in values):
        best = parameter.value or 0
        notes.append("The cost is the same at every value that was tried.")
    elif best in (values[0], values[-1]):
        notes.append(f"The cost is lowest at an end of that range. {HOW_TO_WIDEN}")
    failed = [x for x, one in in_order.items() if one.has_failed]
    if failed:
        reason = priced[failed[0]].reason.rstrip(".")
        notes.append(f"Some values cannot be solved, such as {value_text(parameter, failed[0])} ({reason}).")
    outcome = Cheapest(best, cost(best), tried)
    outcome.parts = priced[best].parts
    outcome.note = " ".join([*notes, priced[best].reason]).strip()
    return outcome, {x: in_order[x] for x in sorted({*values, best})}


def _outcome(search: CostSearch) -> Cheapest:
    search.run()
    value, note, between = _verdict(search)
    in_order = dict(sorted(search.priced.items()))
    tried = {x: _as_told(priced) for x, priced in in_order.items()}
    notes = [note]
    if value is None:
        outcome = Cheapest(None, None, tried)
        outcome.parts = {}
    else:
        chosen = in_order[value]
        outcome = Cheapest(value, chosen.cost, tried)
        outcome.parts = chosen.parts
        notes.append(chosen.reason)
    if search.is_simulated:
        notes.append("The costs were simulated.")
    outcome.between = between
    outcome.intervals = {x: priced.interval for x, priced in in_order.items() if priced.is_simulated}
    outcome.note = " ".join(filter(None, notes))
    return outcome


def _as_told(priced: Priced) -> float:
    """Return a cost, or NaN if it is unknown or has only a bound."""
    is_infinite = priced.interval[0] == math.inf
    return priced.cost if priced.is_bounded or is_infinite else math.nan


def _verdict(search: CostSearch) -> _Verdict:
    """Say what the values that were tried show."""
    best = search.best
    priced = search.priced[best]
    if not priced.parts:
        return _Verdict(None, f"No value has a finite cost that can be computed. {search.priced[search.start].reason}")
    if not priced.is_bounded:
        note = f"The cost seems lowest near {_text(best)}, but the simulation gives only a bound on it there."
        return _Verdict(None, f"{note} {priced.reason}".strip(), _range_of_contenders(search))
    return _at_an_end(search) or _among_contenders(search)


def _at_an_end(search: CostSearch) -> _Verdict | None:
    """Return the verdict if the cost is lowest at an end of the values that could be solved."""
    best = search.best
    solved = sorted(x for x, priced in search.priced.items() if not priced.has_failed)
    first = solved[0]
    last = solved[-1]
    if len(solved) > 1 and all(search.is_level(x, best) for x in solved):
        return _Verdict(search.start, "The cost is the same at every value that was tried.")
    if search.is_level(last, best):
        has_levelled = any(search.is_level(x, best) for x in solved if x <= last / _SHORTEST_PLATEAU)
        if has_levelled and abs(search.cost(best)) > TINY and not _is_own_limit(search, last):
            value = search.start_of_plateau()
            return _Verdict(value, f"The cost levels off: beyond {_text(value)} it stays the same to six digits.")
        if best == last or has_levelled:
            return _at_the_top(search, last)
    if search.is_level(first, best) and not search.whole:
        search.cost(0.0)
        if search.priced[0.0].parts and search.is_level(0.0, search.best):
            return _Verdict(0.0, "The cost is lowest at 0, the lowest value searched.")
        return _Verdict(None, f"No value is the cheapest: the cost keeps falling towards 0, as far as {_text(first)}.")
    edges = [x for x in search.neighbours(best) if x in solved and not search.priced[x].parts]
    if edges and not (search.whole or search.is_simulated):
        note = f"No value is the cheapest: the cost keeps falling as far as {_text(best)}, and is infinite from there."
        return _Verdict(None, f"{note} {search.priced[edges[0]].reason}")
    return None


def _is_own_limit(search: CostSearch, x: float) -> bool:
    """Return whether the model allows no higher value, as opposed to the program's limits allowing none."""
    subject = search.pricing.subject
    _, bound = subject.search_bounds(search.pricing.name)
    domain = subject.parameter(search.pricing.name).field.domain
    if bound is None:
        return False
    highest, _ = bound
    program_limit = getattr(domain, "high", math.inf)
    return x == highest and highest < program_limit


def _at_the_top(search: CostSearch, last: float) -> _Verdict | None:
    if _is_own_limit(search, last):
        return None
    _, beyond = search.neighbours(last)
    if beyond is None or abs(search.cost(last)) <= TINY or last > _FAR * search.start:
        return _Verdict(None, f"No value is the cheapest: the cost keeps falling, as far as {_text(last)}.")
    note = f"The cost is still falling at {_text(last)}, and {_text(beyond)} cannot be solved"
    reason = search.priced[beyond].reason.rstrip(".")
    return _Verdict(None, f"{note} ({reason}).", (last, math.inf))


def _among_contenders(search: CostSearch) -> _Verdict:
    best = search.best
    failed = [x for x in search.neighbours(best) if x is not None and search.priced[x].has_failed]
    if failed:
        reason = search.priced[failed[0]].reason.rstrip(".")
        note = f"The next value, {_text(failed[0])}, may cost less, but cannot be solved ({reason})."
        return _Verdict(best, note, (min(best, *failed), max(best, *failed)))
    low, high = _range_of_contenders(search)
    is_decided = search.contenders() == [best] and (low == high or not search.priced[best].is_simulated)
    if is_decided:
        ends = dict([search.lowest, search.highest])
        if best in ends:
            return _Verdict(best, f"The cost is lowest at an end: {_text(best)} is {ends[best]}.")
        return _Verdict(best)
    least = min(search.priced[x].interval[0] for x in search.contenders())
    regret = search.priced[best].interval[1] - least
    source = "The simulation" if search.is_simulated else "The solver's accuracy"
    values = f"from {_text(low)} to {_text(high)}" if high < math.inf else f"from {_text(low)} up"
    note = f"{source} cannot tell the values {values} apart."
    if math.isfinite(regret):
        note += f" Of those tried, none can save more than {number(regret, 2)} against {_text(best)}."
    return _Verdict(best, note, (low, high))


def _range_of_contenders(search: CostSearch) -> tuple[float, float]:
    """Return the range that reaches to the nearest values which surely cost more than the best one."""
    contenders = search.contenders()
    below, _ = search.neighbours(contenders[0])
    _, above = search.neighbours(contenders[-1])
    if below is not None:
        low = below + search.whole
    elif search.whole:
        low = search.lowest[0]
    else:
        low = 0.0
    if above is not None:
        high = above - search.whole
    elif _is_own_limit(search, contenders[-1]):
        high = contenders[-1]
    else:
        high = math.inf
    return low, high


def _text(x: float) -> str:
    return number(x, 4)
