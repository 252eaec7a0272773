"""What the teacher's preview and the student's page both show. All text is escaped, and none is read as Markdown."""

from collections.abc import Sequence
from html import escape

import streamlit as st

from engine.core import TIME
from engine.tasks import STATEMENT_STYLE, Key, Task, Variant, statement_html, title_of
from ui.components import text
from ui.components.charts import ASSETS


def styles() -> None:
    """Load the styles of tasks."""
    own = (ASSETS / "tasks.css").read_text(encoding="utf-8")
    st.html(f"<style>{STATEMENT_STYLE}{own}</style>")


def show(task: Task, variant: Variant) -> None:
    """Show the question and the givens."""
    st.html(statement_html(task, variant))


def answers(task: Task, keys: Sequence[Key]) -> None:
    """Show the computed answers."""
    rows = []
    for measure, key in zip(task.measures, keys, strict=True):
        title = title_of(measure, task.model.time_unit)
        answer = key.text(task, measure.dimension)
        unit = task.model.time_unit
        if measure.dimension is TIME and not key.interval and text.handy_unit(key.value, unit)[1] != unit:
            answer += f" = {text.quantity(key.value, TIME, unit)}"
        rows.append(f"<dt>{escape(title)}</dt><dd>{escape(answer)}</dd>")
    st.html(f'<dl class="sq-answers">{"".join(rows)}</dl>')
