"""The editor of rules: their text, and sliders that rewrite the numbers in it."""

from functools import partial

import streamlit as st

from engine import ModelError, Rules
from engine.laboratory import Slider, TextError

from .. import live_slider, text, typed_text
from .inputs import Inputs

_EXCERPT = 28  # characters shown on each side of an error
_LONGEST_COMMENT = 60  # characters, in the label of a slider
_SLIDER_DIGITS = 12  # the browser's sum of steps may be off by a rounding error, which is not to be written down
_LANGUAGE = {
    "A parameter, and one with a slider": "mu = 0.5\nc = 2 from 1 to 5 by 1",
    "A variable; it may have no upper end": "state up in 0..1\nstate n in 0..",
    "A name for an expression": "busy = min(n, c)",
    "A move, its rate, and any condition": (
        "serve: n -> n - 1 at busy*mu\nn -> n + 1 at 2 if n < 9\nn -> 0, up -> 0 at 0.1"
    ),
    "A measure, whose mean is shown": "measure empty = n == 0",
}
_REMARKS = (
    "Define each name before it is used. A move that would leave a range is not made. "
    "Use + - * / ^, min, max, floor, exp, and, or, not, and comparisons, which count as 0 or 1. "
    "A # begins a comment."
)


class RulesEditor(Inputs):
    """The text is the only copy of the rules, and of the value of each parameter."""

    def show_text(self) -> None:
        """Show the text, in a box as tall as its lines need."""
        st.text_area("Rules", height="content", label_visibility="collapsed", **self.text_box("text"))

    def complain(self, error: Exception, consequence: str) -> None:
        """Show an error and its consequence, and point at its place in the text if it has one."""
        st.error(f"{complaint(error)} {consequence}", icon=":material/error:")
        if isinstance(error, TextError):
            st.code(typed_text.pointer(self.text("text"), *error.place, _EXCERPT), None)

    def show_sliders(self, rules: Rules, *, valid: bool) -> None:
        """Show a slider for each parameter that has a range. They are disabled while the text has a fault."""
        for setting in rules.program.parameters.values():
            if setting.slider:
                label = _label(setting.slider.name, rules.text[setting.span.stop :])
                self._show_slider(label, setting.slider, is_whole=setting.whole, disabled=not valid)

    def _show_slider(self, label: str, slider: Slider, *, is_whole: bool, disabled: bool) -> None:
        step = slider.step or (1.0 if is_whole else typed_text.step_of(slider))
        slide = partial(self._slide, slider.name)
        name = self.slider_name(slider.name)
        live_slider.show_parameter(name, label, slider._replace(step=step), slide, disabled=disabled)

    def slider_name(self, parameter: str) -> str:
        """Return the name of a parameter's slider."""
        return self.key(f"value.{parameter}")

    def _slide(self, name: str, value: float) -> None:
        """Write a slider's value in the text."""
        try:
            changed = slid(Rules(self.text("text")), name, value)
        except ModelError as error:
            st.toast(text.literal(f"The rules cannot take {name} = {value:g}: {error}"), duration="long")
        else:
            self.edit("text", changed.text)


def slid(rules: Rules, name: str, value: float) -> Rules:
    """Return the rules with a parameter at the value of its slider."""
    return rules.with_values({name: text.significant(value, _SLIDER_DIGITS)})


def complaint(error: Exception) -> str:
    """Return an error of some rules as a bold sentence in Markdown."""
    is_placed = isinstance(error, TextError)
    cause = error.cause if isinstance(error, ModelError) and not is_placed else str(error)
    sentence = text.literal(text.capitalised(cause).removesuffix("."))
    return f"**{sentence}.**"


def _label(name: str, following: str) -> str:
    """Return the label of a parameter's slider: its name, and any comment at the start of the text that follows it."""
    rest_of_line, _, _ = following.partition("\n")
    comment = rest_of_line.strip("# \t")[:_LONGEST_COMMENT]
    return text.literal(f"{name}: {comment}" if comment else name)


def show_language() -> None:
    """Show an example of each kind of line."""
    with st.expander("How to write rules", expanded=True), st.container(key="language"):
        for meaning, example in _LANGUAGE.items():
            st.caption(meaning)
            st.code(example, None, wrap_lines=True)
        st.caption(text.literal(_REMARKS))
