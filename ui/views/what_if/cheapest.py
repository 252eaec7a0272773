"""The value of a parameter that costs least, with a chart of the cost and its parts."""

import math
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
import pandas as pd
import streamlit as st

from engine import ModelError
from engine.core import UNIT_NAMES, Subject, counted, validate, with_unit
from engine.formats import percent
from engine.studies import BestSoFar, Cheapest, Priced, cheapest_with_curve
from ui.components import layout, sharing, text, widgets
from ui.components.figures.costs import cost_figure
from ui.components.widgets import KEPT
from ui.server import work, workers
from ui.views import programs

from . import controls, prices
from .prices import Period, Price

HEIGHT = 370
_PERIODS = {unit: f"Per {UNIT_NAMES[unit]}" for unit in ("s", "min", "h", "d")}
_SOLVES = 12  # about as long as a search takes, in solves


class _Question(NamedTuple):
    """What the controls ask. `costs` is in the engine's terms, and `parts` names each of its keys for the reader."""

    subject: Subject
    parameter: str
    costs: dict[str, float]
    parts: dict[str, str]
    per: Period
    is_example: bool


def show(subject: Subject) -> None:
    """Show the prices, and the cheapest value in a sentence and a chart."""
    left, right = st.columns([1, 2.3], gap="medium")
    place = right.empty()  # an old answer must not stay in view during a search
    with left, st.container(key="editor", gap="xsmall"), work.explained():
        asked = _ask(subject)
    if isinstance(asked, str):
        place.info(asked, icon=":material/edit:")
        return
    sharing.offer_program(*programs.cheapest(subject, asked.parameter, asked.costs, asked.per.name))
    with place.container():
        if not is_agreed(subject, asked.parameter, asked.costs):
            return
        with work.working(), work.so_far(partial(_best_so_far, asked), st.empty()):
            found, curve = search(subject, asked.parameter, tuple(asked.costs.items()))
        _answer(asked, found, curve)


@lru_cache(maxsize=16)
def search(
    subject: Subject, parameter: str, costs: tuple[tuple[str, float], ...]
) -> tuple[Cheapest, dict[float, Priced]]:
    """Return the cheapest value, and the costs for its chart."""
    return workers.run(cheapest_with_curve, subject, parameter, dict(costs))


def _ask(subject: Subject) -> _Question | str:
    """Show the controls. Return their question, or a sentence on what it still lacks."""
    known = {name: subject.parameter(name) for name in prices.choices(subject)}
    label = widgets.bold("Find the cheapest")
    parameter = controls.parameter(label, known, f"cheapest.parameter.{subject.topic}") or next(iter(known))
    unit = "h"
    if subject.time_unit:
        unit = st.selectbox("Prices are", list(_PERIODS), 2, _PERIODS.__getitem__, "cheapest.period", **KEPT)
    per = prices.period(subject.time_unit, unit)
    boxes = st.container(gap="xsmall")
    in_service = False
    if subject.topic == "queue":
        label = "Time in service costs as much as waiting"
        meaning = "Prices the whole response time, and not only the wait."
        in_service = st.checkbox(label, key="cheapest.in_service", help=meaning, **KEPT)
    wanted = prices.asked_for(subject, parameter, per, in_service=in_service)
    distinct = {price.key: price for price in wanted}
    with boxes:
        typed = {key: _read(price) for key, price in distinct.items()}
    is_example = all(amount is None for amount in typed.values())
    if is_example:
        typed = {key: float(price.example) for key, price in distinct.items()}
    amounts = {key: amount for key, amount in typed.items() if amount is not None and not math.isnan(amount)}
    missing = [f"“{price.label}”" for key, price in distinct.items() if key not in amounts]
    if missing:
        return f"Type a price for {' and '.join(missing)}. Type 0 for what costs nothing."
    if not any(amounts.values()):
        return "If everything is free, no value is cheaper than another. Type a price above 0."
    costs = {price.priced: amounts[price.key] * price.factor for price in wanted if amounts[price.key]}
    parts = {price.priced: price.part for price in wanted}
    return _Question(subject, parameter, costs, parts, per, is_example)


def _read(price: Price) -> float | None:
    """Show the box of a price. Return None if it is empty, and NaN after a message if it holds no price."""
    key = f"cheapest.price.{price.key}"
    typed = st.text_input(price.label, key=key, help=price.meaning, placeholder=price.example, **KEPT)
    if not typed.strip():
        return None
    try:
        amount = widgets.number_in(typed.strip("$€£¥ "))
        return validate.number("price", amount, 0)
    except ModelError as error:
        st.error(text.literal(f"Type one number that is not negative. {text.capitalised(error.cause)}."))
        return math.nan


def is_agreed(subject: Subject, parameter: str, costs: dict[str, float]) -> bool:
    """Return whether the search may start. A long one waits to be asked."""
    seconds = _SOLVES * controls.slowest_solve(subject, parameter)
    return work.is_agreed((subject, parameter, *costs.items()), seconds, "This search", "Find it")


def _answer(asked: _Question, found: Cheapest, curve: dict[float, Priced]) -> None:
    with st.container(key="decision-cheapest", gap="xsmall"):
        st.header(_headline(asked, found), anchor=False)
        details = [*_details(asked, found, curve), text.literal(found.note)]
        st.markdown(" ".join(filter(None, details)))
        if asked.is_example:
            st.caption("**This is only an example,** with the prices in grey. Type your own.")
    drawn = {x: priced for x, priced in curve.items() if priced.parts and priced.is_bounded}
    if not drawn:
        return
    field = asked.subject.parameter(asked.parameter).field
    x_title = with_unit(field.label, field.dimension, asked.subject.time_unit)
    y_title = f"Cost per {asked.per.name}"
    frame = _table(asked, drawn, x_title)
    first = next(iter(drawn.values()))
    parts = {part: frame[part].to_numpy() for part in _parts(asked, first)}
    intervals = [priced.interval if priced.is_simulated else None for priced in drawn.values()]
    figure = cost_figure(np.array(list(drawn)), parts, intervals, found.value, (x_title, y_title), HEIGHT)
    caption = "**The total is the sum of the thinner curves.**"
    if found.value:
        caption += " The ring marks its lowest point."
    if any(intervals):
        caption += " It is **simulated**, and the bars add up the 95% intervals of its parts."
    if len(drawn) < len(curve):
        caption += " Values without a finite, known cost are left out."
    layout.chart(figure, "cheapest", caption, "The cost and its parts")
    with st.expander("The table"):
        layout.table_of_numbers(frame, "costs", "%.6g")


def _headline(asked: _Question, found: Cheapest) -> str:
    if found.value is None or found.cost is None:
        return "The cheapest value cannot be told." if found.between else "There is no cheapest value."
    value = _value(asked, found.value)
    verb = "are" if asked.parameter == "servers" and found.value != 1 else "is"
    verdict = "probably cheapest" if found.between else "cheapest"
    is_simulated = found.value in found.intervals
    cost = _amount(found.cost, 4, is_simulated=is_simulated)
    return f"{text.capitalised(value)} {verb} {verdict}, at {cost} per {asked.per.name}."


def _best_so_far(asked: _Question, best: BestSoFar) -> str:
    """Name the best value so far. Its cost is left out if it is doubtful or simulated, and so may be only a bound."""
    found = _value(asked, best.value)
    if best.priced.is_simulated:
        found += ", by simulation"
    elif not best.priced.reason:
        found += f", at {_amount(best.priced.cost, 4, is_simulated=False)} per {asked.per.name}"
    return f"The search goes on. It has tried {counted(best.tried, 'value')}, and the best so far is {found}."


def _amount(cost: float, digits: int, *, is_simulated: bool) -> str:
    """Write a cost. A simulated one has a digit fewer, and is called approximate."""
    return f"about {text.number(cost, digits - 1)}" if is_simulated else text.number(cost, digits)


def _value(asked: _Question, x: float) -> str:
    if asked.parameter == "servers":
        return counted(int(x), "server")
    parameter = asked.subject.parameter(asked.parameter)
    digits = 4 if parameter.whole else 3
    amount = text.quantity(x, parameter.field.dimension, asked.subject.time_unit, digits)
    name = "largest batch" if asked.parameter == prices.LARGEST_BATCH else asked.parameter
    return f"a {name} of {amount}"


def _details(asked: _Question, found: Cheapest, curve: dict[float, Priced]) -> list[str]:
    """Return sentences on what the cost consists of, and on what the neighbouring values would cost."""
    if found.value is None or not found.cost:
        return []
    parts = _parts(asked, curve[found.value])
    shares = [f"{percent(round(part / found.cost, 3))} for {name.lower()}" for name, part in parts.items()]
    sentences = [f"Of that cost: {', '.join(shares)}."] if len(parts) > 1 else []
    if asked.parameter == "speed":
        present = asked.subject.parameter("speed").value or 1.0
        sentences.append(f"The cheapest speed is {text.number(found.value / present, 3)} times the present one.")
    if found.between or not asked.subject.parameter(asked.parameter).whole:
        return sentences
    for words, step in (("One fewer", -1), ("One more", 1)):
        neighbour = curve.get(found.value + step)
        if neighbour and neighbour.is_bounded and neighbour.cost > found.cost:
            extra = _amount(neighbour.cost - found.cost, 3, is_simulated=neighbour.is_simulated)
            sentences.append(f"{words} would cost {extra} more.")
    return sentences


def _parts(asked: _Question, priced: Priced) -> dict[str, float]:
    """Return the parts of a cost by their names on the page, under which lost and abandoning customers are one."""
    parts: dict[str, float] = {}
    for key, cost in priced.parts.items():
        name = asked.parts[key]
        parts[name] = parts.get(name, 0.0) + cost
    return parts


def _table(asked: _Question, drawn: dict[float, Priced], heading: str) -> pd.DataFrame:
    is_simulated = any(priced.is_simulated for priced in drawn.values())
    total = f"Total per {asked.per.name}"
    if is_simulated:
        total += ", simulated"
    first = f"Number of {heading.lower()}" if asked.parameter == "servers" else f"Chosen {heading.lower()}"
    rows = [{first: x, total: priced.cost} | _parts(asked, priced) for x, priced in drawn.items()]
    frame = pd.DataFrame(rows)
    if is_simulated:
        frame[["Total, at least", "Total, at most"]] = [priced.interval for priced in drawn.values()]
    return frame
