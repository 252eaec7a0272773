"""The question of a sizing for rules, whose parameters and measures go by the user's own names."""

import math

import streamlit as st

from engine import ModelError, Rules, decisions
from engine.core import Measure
from engine.decisions import Question
from engine.formats import read_share
from engine.studies import answers_at
from ui.components import text
from ui.server import work, workers
from ui.state import draft

_SIDES = {"at most": "at most", "at least": "at least"}
_USUAL_DIGITS = 2  # of the target in grey, which is about the measure's present value


def ask(rules: Rules) -> Question | None:
    """Show the question. Return it, or None after showing what is wrong with it."""
    name = _menu("Find the values of", decisions.PARAMETER, {name: name for name in rules.parameters()})
    labels = {measure.name: measure.label for measure in rules.measures.values()}
    measure = rules.measures[_menu("with which", decisions.MEASURE, labels)]
    left, right = st.columns(2, gap="xsmall")
    with left:
        is_least = _menu("is", decisions.SIDE, _SIDES) == "at least"
    key = decisions.key(measure, "value")
    typed = str(draft.get(key, ""))
    usual = f"{_present(rules, measure):.{_USUAL_DIGITS}g}"
    grey = f"{float(usual):g}"
    right.text_input("Target", placeholder=grey, **draft.tie(key, typed))
    try:
        target = read_share("target", typed.strip() or grey)
        return decisions.ask(rules, name, [(measure.name, target)], at_least=[0] if is_least else [])
    except ModelError as error:
        st.error(text.literal(str(error)))
        return None


def _menu(label: str, key: str, titles: dict[str, str]) -> str:
    """Show a menu, and return the option that was chosen or, if these rules do not have it, the first."""
    chosen = draft.get(key) if draft.get(key) in titles else next(iter(titles))
    st.selectbox(label, list(titles), format_func=titles.__getitem__, **draft.tie(key, chosen, options=titles))
    return str(chosen)


def _present(rules: Rules, measure: Measure) -> float:
    """Return the measure as the rules stand, or 1 if it has no finite value."""
    with work.working(st.container()):
        (answer,) = work.remembered(
            "size_present", (rules, measure), lambda: workers.run(answers_at, rules, [measure], None, {})
        )
    return answer.value if math.isfinite(answer.value) else 1.0
