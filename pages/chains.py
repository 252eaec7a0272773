"""Chains of M/G/1 and G/M/1 type, and finite ones."""

from ui import chain_views, layout, state, work

layout.chain_heading("Where does a Markov chain spend its time?")
with work.working():
    chain_views.show(work.solution(state.current_chain()))
