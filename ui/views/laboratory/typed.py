"""The user's own function: its sidebar, and the heading that switches both pages between it and the queue."""

import math
from typing import Any

import streamlit as st

from engine import ModelError, Queue
from engine.core import counted, limits
from engine.formats import parse_points
from engine.laboratory import FUNCTION_EXAMPLES, FUNCTIONS, Slider, TextError, TypedProblem, parse_text
from engine.roots import Disc
from ui.components import layout, sharing, text, typed_text
from ui.server import work
from ui.state import draft

from . import reference, settings

PAGES = ("Newton", "Durand–Kerner")
_ACTIVE = "own.active"
_TEXT = "own.text"
_CENTRE = "own.centre"
_RADIUS = "own.radius"
_VALUE = "own.value."  # followed by its name, the key of a parameter's slider
_EXAMPLE = "typed.example"
_DECLARED = "typed.declared"  # the sliders as the text last declared them
_VALID = "typed.valid"  # the last problem that was valid
_ERROR = "typed.error"
_LEAST_RADIUS = 1e-9  # relative to the centre; a smaller disc has too few distinct points in double precision
_EXCERPT = 13  # characters shown on each side of an error
_NOT_RUN = (
    "**This page does not run your iteration** z ← g(z); the Newton page does. Here its fixed points are sought all at "
    "once, as the zeros of z − g(z)."
)
_SYNTAX = f"""
The last line is the function of `z`. Each line before it gives a name:

- a number or an expression: `Y = exp(z - 1)`
- a matrix or a vector: `A = [1 -6; 0 z]`, `a = [1 0]`, `s = [2; 3]`. `I` is the identity.
- a slider, of which there may be three: `tau = 1 from 0 to 3`, or `c = 5 from 1 to 20 by 1`

Use `+ - * / ^`, the constants `i`, `e` and `pi`, and {", ".join(f"`{name}`" for name in FUNCTIONS)}. Matrices, of
order up to 40, have products, whole powers, `exp`, `inv`, `kron`, `diag`, `eye(3)`, `ones(3, 1)` and the transpose
`.'`. `#` begins a comment.

To run an iteration of your own, make the last line `z <- cos(z)`. After `f = z^3 - 1`, `f'` and `f''` are derivatives.
"""


def is_active() -> bool:
    """Return whether the laboratory works on the typed function, and not on the queue."""
    return bool(st.session_state.get(_ACTIVE))


def heading(question: str, of_iteration: str = "") -> Queue | TypedProblem:
    """Show the page's title and its subject, with the button that changes it, and return that subject.

    A page that runs an iteration of one's own has the title `of_iteration` for it. Any other seeks its fixed points.
    """
    label, icon = ("Back to the queue", "undo") if is_active() else ("Your own function", "function")
    switch = {_ACTIVE: not is_active()}
    with st.container(key="corner"):
        st.button(label, icon=f":material/{icon}:", type="tertiary", on_click=st.session_state.update, args=(switch,))
    if not is_active():
        model: Queue = layout.heading(question)
        settings.prepare(model)
        return model
    problem: TypedProblem = st.session_state[_VALID]
    st.title((problem.is_iteration and of_iteration) or question, anchor=False)
    name = _example_name(problem.text)
    order = problem.equation.program.order
    kind = f"a matrix of order {order}" if order > 1 else "a scalar function"
    about = "**Your own iteration** z ← g(z)" if problem.is_iteration else f"**Your own function**: {kind}"
    if name:
        about = f"**{name}.** {FUNCTION_EXAMPLES[name].about}"
    st.caption(_NOT_RUN if problem.is_iteration and not of_iteration else about)
    for reading in problem.equation.program.readings:
        st.warning(text.literal(reading))
    error = st.session_state.get(_ERROR)
    if error:
        cause = text.literal(str(error))
        message = f"What was typed is not valid, so this page shows the last valid function. **{cause}**"
        st.error(message, icon=":material/error:")
    settings.prepare_disc(problem.disc)
    with work.working(st.empty()):
        _report_zeros(problem)
    return problem


def sidebar() -> None:
    """Show the editor of the function, its parameters and its disc."""
    state = st.session_state
    first = next(iter(FUNCTION_EXAMPLES.values()))
    for key in (_TEXT, _CENTRE, _RADIUS):
        draft.claim(key)
    state.setdefault(_VALID, TypedProblem(first.text, Disc(first.centre, first.radius), ()))
    look = draft.tie(_EXAMPLE, _example_name(draft.get(_TEXT, first.text)), _open_example)
    st.selectbox("Start from an example", list(FUNCTION_EXAMPLES), None, placeholder="Your own function", **look)
    typed = st.text_area("Function of z", height=170, **_box(_TEXT, first.text))
    complaint = st.container()
    sliders = st.container()
    left, right = st.columns(2, gap="xsmall")
    centre = left.text_input("Centre of the disc", **_box(_CENTRE, text.complex_number(first.centre)))
    radius = right.text_input("Radius", **_box(_RADIUS, str(first.radius)))
    try:
        with sliders:
            values = _sliders(list(parse_text(typed).sliders.values()))
        state[_VALID] = TypedProblem(typed, _disc(centre, radius), values)
        state[_ERROR] = None
    except ModelError as error:
        state[_ERROR] = error
        complaint.error(text.literal(str(error)))
        if isinstance(error, TextError):
            complaint.code(typed_text.pointer(typed, *error.place, _EXCERPT), None)
    st.expander("How to write it").markdown(_SYNTAX)
    sharing.without_file()


def _box(key: str, default: str) -> dict[str, Any]:
    return draft.tie(key, str(draft.get(key, default)))


def _example_name(typed: str) -> str | None:
    return next((name for name, example in FUNCTION_EXAMPLES.items() if example.text == typed), None)


def _open_example(name: str | None) -> None:
    if name is None:
        return
    example = FUNCTION_EXAMPLES[name]
    state = st.session_state
    draft.put_all("", {_TEXT: example.text, _CENTRE: text.complex_number(example.centre), _RADIUS: str(example.radius)})
    state[_DECLARED] = {}
    settings.prepare_disc(Disc(example.centre, example.radius), afresh=True)
    state["lab.typed.start"] = text.complex_number(example.start)
    state["own.dk.method"] = settings.METHODS[0 if example.is_like_polynomial else 1]
    state["own.dk.contour"] = not example.is_like_polynomial


def _sliders(declared: list[Slider]) -> tuple[float, ...]:
    """Draw a slider for each parameter. It takes the text's value when its declaration changes, but not a link's."""
    state = st.session_state
    by_name = {slider.name: slider for slider in declared}
    before = state.get(_DECLARED, by_name)
    state[_DECLARED] = by_name
    kept_keys = {key for key in map(str, state) if key.startswith(_VALUE)}
    declared_keys = {_VALUE + name for name in by_name}
    for key in kept_keys - declared_keys:
        del state[key]
    values = []
    for slider in declared:
        key = _VALUE + slider.name
        step = typed_text.step_of(slider)
        value = state.get(key, math.nan)
        if before.get(slider.name) != slider or not slider.low <= value <= slider.high:
            value = slider.value
        look = draft.tie(key, value, lambda _: None, slider)  # the page's link holds it
        chosen = st.slider(text.literal(slider.name), slider.low, slider.high, step=step, format="%g", **look)
        values.append(float(chosen))
    return tuple(values)


def _disc(typed_centre: str, typed_radius: str) -> Disc:
    centre = _read_point("centre", typed_centre)
    radius = _read_point("radius", typed_radius)
    if abs(centre) > limits.MAGNITUDE:
        raise ModelError("centre", f"must be within {limits.MAGNITUDE:g} of 0")
    if radius.imag:
        raise ModelError("radius", "must be a real number")
    least = max(_LEAST_RADIUS * abs(centre), 1 / limits.MAGNITUDE)
    if not least <= radius.real <= limits.MAGNITUDE:
        raise ModelError("radius", f"must be from {least:g} to {limits.MAGNITUDE:g}")
    return Disc(centre if centre.imag else centre.real, radius.real)


def _read_point(field: str, typed: str) -> complex:
    try:
        return complex(parse_points(typed, most=1)[0])
    except ModelError as error:
        raise ModelError(field, error.cause) from None


def _report_zeros(problem: TypedProblem) -> None:
    """Say if the zeros that were located may not be all, and end the page if there are none."""
    found = len(reference.zeros(problem))
    count = reference.count(problem)
    zero = "fixed point" if problem.is_iteration else "zero"
    verb = "was" if found == 1 else "were"
    located = f"{counted(found, zero)} {verb} located" if found else f"No {zero} was located"
    if count is None:
        cause = "of a branch cut, an overflow, very many poles, or a pole on the boundary"
        st.warning(f"The {zero}s cannot be counted, perhaps because {cause}. {located}, and there may be more.")
    elif count > found:
        st.warning(f"{located}, but the argument principle counts {count}. Try a smaller disc.")
    elif count < found:
        poles = counted(found - count, "pole")
        tell = st.caption if problem.is_iteration else st.warning  # most fast iterations have poles
        tell(f"By the argument principle, the disc has at least {poles}. {located}, and there may be more.")
    elif not found:
        st.info(f"The argument principle counts no {zero} in this disc, less any poles, and none was found.")
    if not found:
        st.button("Double the radius", on_click=draft.change(draft.put), args=(_RADIUS, f"{2 * problem.disc.radius:g}"))
        st.stop()
