"""The Papers page: each published table beside the values that the engine computes."""

import streamlit as st

from engine import example
from ui.components import contents
from ui.server import work
from ui.views.papers import EXHIBITS, PAPERS

paper, exhibit = EXHIBITS[contents.chosen("exhibit", EXHIBITS)]
contents.keep_answers_in_view()
with st.sidebar, st.container(key="contents", gap=None):
    for listed in PAPERS:
        st.markdown(f"**{listed.short}**")
        contents.menu("exhibit", {listed.name_of(entry): entry.label for entry in listed.exhibits})

st.title(exhibit.title, anchor=False)
st.caption(f"**{exhibit.place}** of {paper.citation}.")
with st.container(key="paper"), work.working():
    exhibit.show()
contents.open_model_button(example(exhibit.example), exhibit.page, exhibit.page_settings)
