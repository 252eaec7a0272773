"""Runs before every page: the navigation, the sidebar, and the address bar."""

from pathlib import Path

import streamlit as st

from ui import sidebar

HERE = Path(__file__).resolve().parent
PAGES = HERE.parent / "pages"

st.set_page_config(page_icon=str(HERE / "assets" / "icon.svg"), layout="wide", initial_sidebar_state=310)
st.logo(str(HERE / "assets" / "logo.svg"), size="large")
# st.html would load late, and the page would jump.
st.markdown(f"<style>{(HERE / 'assets' / 'style.css').read_text(encoding='utf-8')}</style>", unsafe_allow_html=True)

page = st.navigation(
    [
        st.Page(PAGES / "queue_page.py", title="Queue", icon=":material/adjust:", default=True),
        st.Page(PAGES / "tails.py", title="Tails", icon=":material/trending_down:"),
        st.Page(PAGES / "newton.py", title="Newton", icon=":material/my_location:"),
        st.Page(PAGES / "durand_kerner.py", title="Durand–Kerner", icon=":material/hub:"),
    ],
    position="top",
)
st.set_page_config(page_title=f"{page.title} · spectralq")
with st.sidebar:
    sidebar.show()
page.run()
