"""The queue length as a sum of geometric terms: the choice of how many, their curve and their formula."""

import streamlit as st

from engine.distributions import Expansion
from engine.queues import QueueSolution
from ui.components import text, widgets
from ui.components.figures.style import Figure
from ui.components.figures.tails import View, add_terms, departures_see_time_averages

_KEY = "tails.terms"
_SWITCH_OF_OLDER_LINKS = "tails.asymptote"
_CHOICES = {0: "No terms", 1: "Asymptote"} | {terms: f"{terms} terms" for terms in (*range(2, 11), 15, 20)}
_WIDTH = 125  # pixels


def control(*, disabled: bool) -> int:
    """Ask how many terms are drawn, of which a conjugate pair is one. The first is the asymptote."""
    if st.session_state.get(_SWITCH_OF_OLDER_LINKS) is False:
        st.session_state.setdefault(_KEY, 0)
    terms = widgets.dropdown("Terms of the closed form", _CHOICES, 1, _KEY, _WIDTH, disabled=disabled)
    return min(terms, 1) if disabled else terms


def draw(figure: Figure, solution: QueueSolution, view: View, terms: int) -> str:
    """Add the sum of so many terms to the figure of the lengths, and return its caption."""
    expansion = _expansion(solution, terms)
    if not len(expansion.z):
        return f"**No closed form.** {expansion.shortfall}"
    level = add_terms(figure, expansion, solution.at_any_time, view)
    count = int((expansion.z.imag >= 0).sum())
    if expansion.exact:
        whole = "One term is" if count == 1 else f"These {count} terms are"
        return f"**{whole} the whole distribution** at any time, from n = {expansion.start:,} on."
    subject = "the first term" if count == 1 else f"the sum of {count} terms"
    if level is None:
        return f"At any time, {subject} does not come within 1% in this range."
    return f"At any time, {subject} is within 1% from about n = {level:,}, which a ◆ marks."


def show(solution: QueueSolution, view: View, terms: int) -> None:
    """Show the formula of so many terms, what was left out of it, and its LaTeX."""
    expansion = _expansion(solution, terms)
    if not len(expansion.z):
        return
    mass = "p_n = q_n" if departures_see_time_averages(solution.model) else "q_n"
    latex = expansion.latex("P(N > n)" if view.tail else mass, tail=view.tail)
    remarks = ["The number at any time, with a term for each pole outside the unit disc."]
    if expansion.z.imag.any():
        remarks.append("A cosine is a conjugate pair of them.")
    remarks += [*expansion.notes, expansion.shortfall]
    with st.container(border=True, key="closed-form"):
        formula_column, copy_column = st.columns([7, 1], vertical_alignment="center")
        formula_column.markdown(f"${_unbroken_products(latex)}$")
        with copy_column.popover("LaTeX", icon=":material/content_copy:", width="stretch"):
            st.code(latex, "latex", wrap_lines=True)
        st.caption(text.literal(" ".join(remarks).strip()))


def _unbroken_products(latex: str) -> str:
    """Let a long formula break only between its terms."""
    for sign in r"\cdot", r"\times", r"\ge":
        latex = latex.replace(sign, rf"\,{{{sign}}}\,")
    return latex


def _expansion(solution: QueueSolution, terms: int) -> Expansion:
    """Return so many real terms. Each after the first may be a pair of poles."""
    return solution.at_any_time.expansion_with_doubt(2 * terms - 1).first_real(terms)
