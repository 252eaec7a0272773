"""What the server does besides running pages."""

import streamlit as st


def explain_failure(error: Exception) -> bool:
    """Stand in for the traceback, which goes to the server's log."""
    st.error(
        f"This page met a fault in spectralq ({type(error).__name__}). Your model is unchanged, "
        "and the details are in the terminal that started the dashboard.",
        icon=":material/bug_report:",
    )
    return True
