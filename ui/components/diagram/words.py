"""The texts of a state diagram: its rates, its probabilities and its balance equations."""

import math
from html import escape

from engine.core import TINY, Moment
from engine.rules import Excerpt, Flow, State

from .. import answers, text

_MOST_TERMS = 8  # of a sum; the rest are counted
_BALANCED = 1e-4  # relative; two sides that differ by more would not show the same digits
_ROUGH_ERROR = 1e-3  # relative; a larger error would affect the three digits that a state shows
_LEAST_IN_DECIMALS = 1e-3  # a smaller probability gets fewer digits, since its power of ten needs the room


def values(state: State) -> str:
    """Return the values of a state's variables."""
    return ", ".join(map(str, state)).replace("-", "−")


def named(names: tuple[str, ...], state: State) -> str:
    """Return a state in words, such as "n = 3, up = 0"."""
    return ", ".join(f"{name} = {values((value,))}" for name, value in zip(names, state, strict=True))


def rate(flow: Flow) -> str:
    """Return the label of an arrow."""
    return text.number(text.significant(flow.rate), 3)


def short_probability(probability: Moment) -> str:
    """Return a probability in the few characters that fit in a state."""
    value, error = probability
    if value + error < TINY:
        return "≈ 0"
    if error > _ROUGH_ERROR * value:
        return answers.probability(value, error).replace(" × ", "×")
    digits = 3 if value >= _LEAST_IN_DECIMALS else 2
    return text.number(text.significant(value, digits), digits).replace(" × ", "×")


def equation(excerpt: Excerpt, state: State) -> str:
    """Return the HTML of a state's balance equation: in symbols, with the probabilities put in, and summed."""
    balance = excerpt.balance(state)
    entering = sorted(balance.entering, key=lambda flow: -flow.rate * excerpt.probabilities[flow.source].value)
    rates = [text.number(flow.rate) for flow in balance.leaving]
    leaving = f"({_sum(rates)})" if len(rates) > 1 else _sum(rates)
    in_symbols = [f"{text.number(flow.rate)} π({values(flow.source)})" for flow in entering]
    lines = [(f"{leaving} π({values(state)})", _sum(in_symbols))]

    involved = [excerpt.probabilities[source] for source in (state, *(flow.source for flow in entering))]
    doubt = sum(flow.rate * excerpt.probabilities[flow.source].error for flow in entering)
    is_known = involved[0].value > TINY and doubt <= _BALANCED * balance.inflow
    remark = ""
    if is_known and math.isclose(balance.outflow, balance.inflow, rel_tol=_BALANCED):
        own, *others = (text.number(probability.value) for probability in involved)
        total_rate = text.number(sum(flow.rate for flow in balance.leaving))
        in_numbers = [f"{text.number(flow.rate)} · {other}" for flow, other in zip(entering, others, strict=True)]
        lines.append((f"{total_rate} · {own}", _sum(in_numbers)))
        lines.append((text.number(balance.outflow), text.number(balance.inflow)))
    else:
        remark = "<p>This state is visited too seldom, if at all, for its flows to be computed accurately.</p>"
    title = f"<strong>{escape(named(excerpt.names, state))}:</strong> flow out"
    rows = "".join(_row(left, right) for left, right in [(title, "flow in"), *lines])
    return f'<div class="sq-sides">{rows}</div>{remark}'


def _row(left: str, right: str) -> str:
    return f"<span>{left}</span> <span>=</span> <span>{right}</span> "


def _sum(terms: list[str]) -> str:
    hidden = len(terms) - _MOST_TERMS
    shown = [*terms[:_MOST_TERMS], f"{hidden:,} more terms"] if hidden > 1 else terms
    return " + ".join(term.replace(" ", "\u00a0") for term in shown) or "0"
