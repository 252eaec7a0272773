"""The controls of a sweep, and the points that they describe."""

import math
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from engine import Rules
from engine.core import Measure, Subject, limits, with_unit
from engine.routes import choose_solver
from engine.studies import spaced
from ui.components import widgets
from ui.components.widgets import KEPT
from ui.state import views

from . import controls

_MOST_POINTS = 1000  # of a curve
_LOG_RANGE = 50  # a range that spans this ratio is spaced logarithmically


class Plan(NamedTuple):
    """A sweep as the controls describe it. `logs` says which axes are logarithmic."""

    subject: Subject
    axes: dict[str, list[float]]
    logs: list[bool]
    measure: Measure
    hold: str | None

    @property
    def points(self) -> list[tuple[float, ...]]:
        """Every combination of the axes' values."""
        return list(product(*self.axes.values()))

    def changes(self, point: tuple[float, ...]) -> dict[str, float]:
        """Return a point as the value of each parameter, by name."""
        return dict(zip(self.axes, point, strict=True))


def is_exact(subject: Subject) -> bool:
    return choose_solver(subject.build()).exact


def ask(subject: Subject) -> Plan:
    """Show the controls, and return the sweep that they describe."""
    known = subject.parameters()
    kind = type(subject).__name__
    measure = controls.measure(widgets.bold("Show"), subject, subject.offered_measures(), "sweep.measure")
    first = controls.parameter(widgets.bold("Against"), known, f"sweep.first.{kind}") or "load"
    ranges = {first: _range(subject, first, controls.usual_range(known, first))}
    speeds = {name for name, parameter in known.items() if parameter.field.is_speed}
    excluded = speeds if first in speeds else {first}  # two ways to set the speed would contradict each other
    others = {name: parameter for name, parameter in known.items() if name not in excluded}
    second = controls.parameter("And, as a heat map", others, f"sweep.second.{kind}", optional=True)
    if second:
        ranges[second] = _range(subject, second, controls.usual_range(known, second))

    left, right = st.columns(2, gap="xsmall", vertical_alignment="bottom")
    count = _count(left, subject, is_map=bool(second))
    varies_speed = ranges.keys() & speeds
    hold = _hold(right, subject, list(ranges)) if subject.holds and not varies_speed else None

    axes = {}
    logs = []
    for name, ends in ranges.items():
        is_wide = 0 < _LOG_RANGE * min(ends) <= max(ends)
        is_log = is_wide and known[name].field.lowers != "loss"
        axes[name] = sorted(spaced(*ends, count, log=is_log, whole=known[name].whole))
        logs.append(is_log)
    return Plan(subject, axes, logs, measure, hold)


def _count(place: DeltaGenerator, subject: Subject, *, is_map: bool) -> int:
    """Show the box of the number of points along each axis. A simulated point takes seconds, so those are fewer."""
    if is_map:
        most = math.isqrt(limits.SWEEP_POINTS)
        usual = 12 if is_exact(subject) else 4
    else:
        most = _MOST_POINTS
        usual = 30 if is_exact(subject) else 10
    return place.number_input("Points", 2, most, usual, 5, key=f"sweep.points.{usual}", **KEPT)


def _hold(place: DeltaGenerator, subject: Subject, varied: list[str]) -> str | None:
    """Show the choice of whether the load or the speed stays while these parameters are varied, and return it."""
    usual = subject.usual_hold(varied)
    meaning = "If ticked, the service times are rescaled to keep the load. Otherwise the load follows."
    if place.checkbox("Same load", usual == "load", f"sweep.hold.{usual}", meaning, **KEPT):
        return "load"
    return "speed" if usual else None


def _range(subject: Subject, name: str, usual: tuple[float, float]) -> tuple[float, float]:
    titled = partial(with_unit, dimension=subject.parameter(name).field.dimension, unit=subject.time_unit)
    left, right = st.columns(2, gap="xsmall")
    prefix = f"sweep.rules.{name}" if isinstance(subject, Rules) else f"sweep.{name}"  # a queue may have that name too
    low = _end(left, titled("From"), f"{prefix}.From", usual[0])
    high = _end(right, titled("To"), f"{prefix}.To", usual[1])
    return low, high


def _end(place: DeltaGenerator, label: str, prefix: str, usual: float) -> float:
    """Show the box of one end of a range, with the usual end in grey."""
    key = f"{prefix}.typed"
    old_key = f"{prefix}.{usual}"  # under which older links hold it
    if old_key in st.session_state:
        st.session_state.setdefault(key, st.session_state[old_key])
    look: dict[str, Any] = {"placeholder": f"{usual:g}", "on_change": views.forget, "args": (old_key,)}
    typed = place.number_input(label, value=None, format="%g", key=key, **look, **KEPT)
    return usual if typed is None else typed
