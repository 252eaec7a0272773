"""The cheapest value of a parameter of rules. Anything that they name can have a price."""

import math

import numpy as np
import pandas as pd
import streamlit as st

from engine import ModelError, Rules
from engine.core import RATE, validate
from engine.studies import Cheapest, Priced
from ui.components import layout, sharing, text, widgets
from ui.components.figures.costs import cost_figure
from ui.components.widgets import KEPT
from ui.server import work
from ui.views import programs

from . import controls
from .cheapest import HEIGHT, is_agreed, search

_OWN_COST = "cost"  # a measure of this name is what is minimised until a price is typed
_PERIOD = "unit of time"


def show(rules: Rules) -> None:
    """Show the prices, and the cheapest value in a sentence and a chart."""
    left, right = st.columns([1, 2.3], gap="medium")
    place = right.empty()  # an old answer must not stay in view during a search
    with left, st.container(key="editor", gap="xsmall"), work.explained():
        known = rules.parameters()
        name = controls.parameter(widgets.bold("Find the cheapest"), known, "cheapest.parameter.rules") or ""
        usual = {_OWN_COST: 1.0} if _OWN_COST in rules.measures else {name: 1.0, next(iter(rules.measures)): 1.0}
        typed = _prices(rules, name, usual)
    costs = {key: price for key, price in (typed or usual).items() if price}
    if not costs or any(map(math.isnan, costs.values())):
        place.info("Type a number for each price, of which at least one is not 0.", icon=":material/edit:")
        return
    sharing.offer_program(*programs.cheapest(rules, name, costs, _PERIOD))
    with place.container():
        if not is_agreed(rules, name, costs):
            return
        with work.working():
            found, curve = search(rules, name, tuple(costs.items()))
        with st.container(key="decision-cheapest", gap="xsmall"):
            _words(name, found, curve, is_whole=known[name].whole)
            if not typed and _OWN_COST not in usual:
                st.caption("**This is only an example,** with the prices in grey. Type your own.")
        _chart(name, costs, found, {x: priced for x, priced in curve.items() if priced.parts and priced.is_bounded})


def _prices(rules: Rules, parameter: str, usual: dict[str, float]) -> dict[str, float]:
    """Show a box for the parameter and for each measure, move and variable. Return the prices that were typed."""
    names = [parameter, *rules.measures]
    keys = {name: f"cheapest.price.rules.{name}" for name in names}
    is_untouched = not any(st.session_state.get(key, "").strip() for key in keys.values())
    st.caption("The price of one unit, for a unit of time. A move is paid for each time. An income is negative.")
    prices = {}
    for index, name in enumerate(names):
        if index % 2 == 0:
            columns = st.columns(2, gap="xsmall")
        is_move = name in rules.measures and rules.measures[name].dimension is RATE
        label = text.literal(f"Each {name}" if is_move else name)
        grey = usual.get(name, 0) if is_untouched else 0
        typed = columns[index % 2].text_input(label, key=keys[name], placeholder=f"{grey:g}", **KEPT)
        if typed.strip():
            prices[name] = _price(name, typed)
    return prices


def _price(name: str, typed: str) -> float:
    """Return the price that was typed, or NaN after a message."""
    try:
        return validate.number("price", widgets.number_in(typed.strip("$€£¥ ")))
    except ModelError as error:
        st.error(text.literal(f"Type one number for {name}. {text.capitalised(error.cause)}."))
        return math.nan


def _words(name: str, found: Cheapest, curve: dict[float, Priced], *, is_whole: bool) -> None:
    if found.value is None or found.cost is None:
        st.header("There is no cheapest value.", anchor=False)
        st.markdown(text.literal(found.note))
        return
    headline = f"The cost is lowest with {name} = {text.number(found.value, 4)}, at {text.number(found.cost, 4)}"
    st.header(text.literal(f"{headline} per {_PERIOD}."), anchor=False)
    sentences = []
    for words, step in (("One fewer", -1), ("One more", 1)):
        neighbour = curve.get(found.value + step)
        if is_whole and neighbour and neighbour.is_bounded and neighbour.cost > found.cost:
            sentences.append(f"{words} would cost {text.number(neighbour.cost - found.cost, 3)} more.")
    st.markdown(text.literal(" ".join([*sentences, found.note])))


def _chart(name: str, costs: dict[str, float], found: Cheapest, drawn: dict[float, Priced]) -> None:
    if not drawn:
        return
    x = np.array(list(drawn))
    parts = {}
    for key, price in costs.items():
        label = f"{price:g} × {key}"
        parts[label] = np.array([priced.parts[key] for priced in drawn.values()])
    figure = cost_figure(x, parts, [None] * len(x), found.value, (name, f"Cost per {_PERIOD}"), HEIGHT)
    caption = "**The ring marks the lowest total.** Values without a finite, known cost are left out."
    layout.chart(figure, "cheapest", caption, "The cost and its parts")
    with st.expander("The table"):
        totals = [priced.cost for priced in drawn.values()]
        layout.table_of_numbers(pd.DataFrame({name: x, f"Total per {_PERIOD}": totals} | parts), "costs", "%.6g")
