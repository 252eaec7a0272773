"""The working as a textbook sets it: the queue's name, its diagram, and then a sentence and a formula at a time."""

from functools import lru_cache
from pathlib import Path

import streamlit as st

from engine import ModelError, Queue, SolverError
from engine.formats import as_rules
from engine.queues import QueueSolution
from engine.routes import forecast, simulates
from engine.working import Doubt, Formula, Line, Row, Table, Working, as_latex, work_out
from ui.components import answers, diagram, layout, text
from ui.server import work

from ..headlines import DECAY, measures_of, numbers_of

_STYLE = Path(__file__).with_name("working.css").read_text(encoding="utf-8")
_MOST_VARIABLES = 2  # of the states of a diagram, which has rows and columns
_SLOWEST_DIAGRAM = 2.0  # seconds; a chain that takes longer to solve is not a small one
_ABOUT_DIGITS = (
    "Each result is what a calculator gives for the numbers beside it, so an earlier result reappears with more digits "
    "where they matter. The main results are marked in blue."
)


def show(solution: QueueSolution) -> None:
    """Show the name, the diagram and the steps."""
    headlines = _headlines(solution)
    working = _worked_out(solution, tuple(headlines))
    with st.container(key="working"):
        st.markdown(f"<style>{_STYLE}</style>", unsafe_allow_html=True)
        _name(working)
        for check in solution.checks.values():
            if not check.passed:
                st.warning(text.literal(check.complaint()), icon=":material/warning:")
        _diagram(working.model)
        with st.container(key="working-steps"):
            for number, section in enumerate(working.sections, 1):
                st.subheader(f"{number}\\. {section.title}", anchor=False)
                _lines(section.lines, headlines)
        st.caption(_ABOUT_DIGITS)


_worked_out = lru_cache(maxsize=16)(work_out)


def _headlines(solution: QueueSolution) -> dict[str, str]:
    """Return each headline number as the Answers view has it, with its label, by the name of its measure."""
    names = {label: measure.name for label, measure in measures_of(solution.model).items()} | {DECAY: "z0"}
    headlines = {}
    for label, (value, mark) in numbers_of(solution).items():
        interval = f" ({mark})" if mark else ""
        headlines[names[label]] = f"{label}: {value}{interval}" if value != answers.ABSENT else label
    return headlines


def _name(working: Working) -> None:
    kendall = working.kendall
    row = layout.figure_title(f"${kendall.name}$ {kendall.addition}", "working")
    with row.popover("Copy as LaTeX", icon=":material/content_copy:"):
        latex = as_latex(working)
        st.caption("A whole document, which needs only amsmath. The button in its corner copies it.")
        st.code(latex, "latex", height=260)
        layout.save("working.tex", lambda: latex, "application/x-tex")
    st.markdown(kendall.meaning)


def _diagram(model: Queue) -> None:
    """Show the state diagram, or else why there is no small one."""
    try:
        rules = as_rules(model)
        variables = len(rules.program.variables)
        if variables > _MOST_VARIABLES:
            raise ModelError("", f"it takes {variables} numbers to describe one of its states")
        if forecast(rules) > _SLOWEST_DIAGRAM or simulates(rules):
            raise ModelError("", "it has too many states")
        diagram.show(work.solution(rules), "working-diagram")
    except ModelError as refusal:
        st.caption(text.literal(f"This queue has no small state diagram: {refusal.cause}."))
    except SolverError:
        st.caption("This queue has no small state diagram: its chain is too large to solve.")


def _lines(lines: list[Line], headlines: dict[str, str]) -> None:
    """Show a section as one piece of Markdown, since each element costs the browser time. A doubt stands out."""
    blocks: list[str] = []
    for line in lines:
        if isinstance(line, Doubt):
            st.markdown("\n\n".join(blocks))
            st.warning(line.text, icon=":material/warning:")
            blocks = []
        else:
            blocks.append(_markdown(line, headlines))
    st.markdown("\n\n".join(blocks))


def _markdown(line: Line, headlines: dict[str, str]) -> str:
    """Write a line. A formula is a quotation of inline pieces, which wrap where a displayed one would be cut off."""
    if isinstance(line, Formula):
        pieces = [_inline(piece) for piece in line.pieces()]
        if line.mark:
            pieces.append(f":orange-badge[{line.mark}]")
        if line.measure in headlines:
            pieces.append(f":blue-badge[{text.literal(headlines[line.measure])}]")
        return "> " + " ".join(pieces)
    if isinstance(line, Row):
        return "> " + "&emsp; ".join(map(_inline, line.entries))
    if isinstance(line, Table):
        alignments = (":--", *["--:"] * (len(line.headings) - 1))
        return "\n".join(f"| {' | '.join(row)} |" for row in (line.headings, alignments, *line.rows))
    return line.text


def _inline(latex: str) -> str:
    return rf"$\displaystyle {latex}$"
