"""The Arrivals page: three ways to enter traffic, and what that traffic is like."""

import streamlit as st

from ui.components import layout, sharing, widgets
from ui.state import session
from ui.views import programs
from ui.views.arrivals import build, fit, paste

VIEWS = {"Build": build.show, "Paste or load": paste.show, "Fit a trace": fit.show}

with st.container(horizontal=True, horizontal_alignment="distribute", vertical_alignment="top"):
    st.title("What traffic is this?", anchor=False, width="content")
    view = widgets.choice("How to enter it", list(VIEWS), "arrivals.view")
layout.input_errors("model", but="arrivals" if view == "Build" else "")
sharing.offer_program(*programs.traffic(session.current().arrivals))
VIEWS[view]()
