"""Runs before every page: the navigation, the sidebar, and the address bar."""

import streamlit as st

from ui import doors, sidebar
from ui.charts import ASSETS

PAGES = ASSETS.parent.parent / "pages"

st.set_page_config(page_icon=str(ASSETS / "icon.svg"), layout="wide", initial_sidebar_state=310)
st.logo(str(ASSETS / "logo.svg"), size="large")
with st.container(key="hidden"):
    # As st.html the style would load late, and the page would jump.
    styles = "".join((ASSETS / name).read_text(encoding="utf-8") for name in ("style.css", "charts.css"))
    st.markdown(f"<style>{styles}</style>", unsafe_allow_html=True)
    st.html(f"<script>{(ASSETS / 'shell.js').read_text(encoding='utf-8')}</script>", unsafe_allow_javascript=True)

home = st.Page(PAGES / "queue_page.py", title="Queue", icon=":material/adjust:", default=True)
arrivals = st.Page(PAGES / "arrivals.py", title="Arrivals", icon=":material/graphic_eq:")
what_if = st.Page(PAGES / "what_if.py", title="What if", icon=":material/tune:")
chains = st.Page(PAGES / "chains.py", title="Chains", icon=":material/grid_view:")
fluid = st.Page(PAGES / "fluid.py", title="Fluid", icon=":material/water_drop:")
page = st.navigation(
    [
        home,
        arrivals,
        st.Page(PAGES / "tails.py", title="Tails", icon=":material/trending_down:"),
        what_if,
        st.Page(PAGES / "newton.py", title="Newton", icon=":material/my_location:"),
        st.Page(PAGES / "durand_kerner.py", title="Durand–Kerner", icon=":material/hub:"),
        chains,
        fluid,
    ],
    position="top",
)
st.set_page_config(page_title=f"{page.title} · spectralq")
st.session_state.page = page.title
doors.start()
slot = {chains.title: "chain", fluid.title: "fluid"}.get(page.title, "model")
if page.title == what_if.title and st.session_state.get("whatif.about") == "Tank":
    slot = "fluid"
wanted = {"model": home, "chain": chains, "fluid": fluid, "scenarios": what_if}.get(
    st.session_state.pop("wanted_slot", ""), page
)
if wanted.title != page.title:
    st.switch_page(wanted)
with st.sidebar:
    if slot == "model":
        sidebar.queue(with_arrivals=page.title != arrivals.title)
    else:
        (sidebar.chain if slot == "chain" else sidebar.fluid)()
page.run()
