"""The Chains page: chains that are described by rules, chains of M/G/1 and G/M/1 type, and finite ones."""

import streamlit as st

from engine import Rules
from ui.components import layout
from ui.server import work
from ui.state import session
from ui.views import chains, tasks
from ui.views.chains import rules

if tasks.is_chosen("chains.page"):
    tasks.show_page("chain")
else:
    is_typed_as_rules = session.CHAIN.kind == Rules.tag
    shown_here = "blocks" if is_typed_as_rules else ""
    model = layout.heading("Where does a Markov chain spend its time?", "chain", but=shown_here)
    beside_text = rules.editor() if is_typed_as_rules else st.container()
    with work.working():
        if isinstance(model, Rules):
            rules.show(model, beside_text)
        else:
            chains.show(work.solution(model))
