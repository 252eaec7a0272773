"""Runs before every page: the navigation, the sidebar, and the address bar."""

from pathlib import Path

import streamlit as st

from ui import sidebar, state

ASSETS = Path(__file__).resolve().parent / "assets"
PAGES = ASSETS.parent.parent / "pages"

st.set_page_config(page_icon=str(ASSETS / "icon.svg"), layout="wide", initial_sidebar_state=310)
st.logo(str(ASSETS / "logo.svg"), size="large")
with st.container(key="hidden"):
    # As st.html the style would load late, and the page would jump.
    st.markdown(f"<style>{(ASSETS / 'style.css').read_text(encoding='utf-8')}</style>", unsafe_allow_html=True)
    st.html(f"<script>{(ASSETS / 'shell.js').read_text(encoding='utf-8')}</script>", unsafe_allow_javascript=True)

home = st.Page(PAGES / "queue_page.py", title="Queue", icon=":material/adjust:", default=True)
chains = st.Page(PAGES / "chains.py", title="Chains", icon=":material/grid_view:")
fluid = st.Page(PAGES / "fluid.py", title="Fluid", icon=":material/water_drop:")
page = st.navigation(
    [
        home,
        st.Page(PAGES / "tails.py", title="Tails", icon=":material/trending_down:"),
        st.Page(PAGES / "newton.py", title="Newton", icon=":material/my_location:"),
        st.Page(PAGES / "durand_kerner.py", title="Durand–Kerner", icon=":material/hub:"),
        chains,
        fluid,
    ],
    position="top",
)
st.set_page_config(page_title=f"{page.title} · spectralq")
state.start()
slot = {chains.title: "chain", fluid.title: "fluid"}.get(page.title, "model")
if (wanted := st.session_state.pop("wanted_slot", slot)) != slot:
    st.switch_page({"model": home, "chain": chains, "fluid": fluid}[wanted])
with st.sidebar:
    {"model": sidebar.queue, "chain": sidebar.chain, "fluid": sidebar.fluid}[slot]()
page.run()
