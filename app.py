"""Starts the dashboard: `streamlit run app.py`."""

import sys
from pathlib import Path

import streamlit as st
from starlette.middleware import Middleware

# Installed, this folder is the package `spectralq`; its parts keep the names they have in a checkout.
HOME = Path(__file__).resolve().parent
sys.path.insert(0, str(HOME))

from ui.server import first_page, routes  # noqa: E402

app = st.App(
    HOME / "ui" / "shell.py",
    routes=routes.routes(),
    middleware=[Middleware(first_page.EarlyScripts)],
    on_script_error=routes.explain_failure,
)
