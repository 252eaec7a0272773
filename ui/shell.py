"""Runs before every page: the navigation, the sidebar, and the address bar."""

import streamlit as st

from ui.components import sharing, sidebar
from ui.components.charts import ASSETS
from ui.server import first_page, scheduler
from ui.state import draft, memory, model_io, navigation, session, views
from ui.views import link_settings
from ui.views.laboratory import typed

draft.begin_run()
st.set_page_config(page_icon=str(ASSETS / "icon.svg"), layout="wide", initial_sidebar_state=310)
st.logo(str(ASSETS / "logo.svg"), size="large")
hidden = st.container(key="hidden")
with hidden:
    scripts = "".join((ASSETS / name).read_text(encoding="utf-8") for name in ("shell.js", "tooltips.js"))
    styles = first_page.STYLES_FOR_A_SCRIPT
    st.html(f"<script>window.spectralqStyles = {styles};{scripts}</script>", unsafe_allow_javascript=True)


def _run_task() -> None:
    """Run a student's task. It has neither the navigation nor the sidebar, which would show results."""
    from ui.views.tasks import student  # here, so that the pages need not wait for it

    st.navigation(navigation.bar(), position="hidden")
    st.set_page_config(page_title="A task · spectralq")
    st.session_state.page = "Task"
    model_io.start()
    with scheduler.in_turn(), views.linked({}):
        with hidden:
            memory.keep(link_settings.of_task())
        student.show()


def _run_page() -> None:
    page = st.navigation(navigation.bar(), position="top")
    st.set_page_config(page_title=f"{page.title} · spectralq")
    st.session_state.page = page.title  # an editor fills its widgets afresh on another page
    model_io.start()
    if "wanted_model" in st.session_state:  # a page cannot change the sidebar once that is drawn
        session.adopt(st.session_state.pop("wanted_model"))
    wanted_slot = st.session_state.pop("wanted_slot", "")
    wanted_title = navigation.HOMES.get(wanted_slot, page.title)
    if wanted_title != page.title:
        st.switch_page(navigation.page(wanted_title))
    with scheduler.in_turn(), views.linked(link_settings.of_page(page.title)), sharing.kept_current():
        slot = navigation.PAGES[page.title].slot
        if page.title == "What if":
            about = st.session_state.get("whatif.about")
            if about in ("Priority", "Fluid"):
                slot = about.lower()
            elif about == "Rules":
                slot = "chain"
        with st.sidebar:
            if page.title in typed.PAGES and typed.is_active():
                typed.sidebar()
            elif slot == "model":
                sidebar.queue(with_arrivals=page.title != "Arrivals")
            elif slot == "priority":
                sidebar.priority()
            elif slot == "chain":
                has_text_in_page = page.title == "Chains" and st.session_state.get("chains.page") != "Task"
                sidebar.chain(with_text=not has_text_in_page)
            elif slot == "fluid":
                sidebar.fluid()
        with hidden:
            draft.send_run()
            memory.keep(link_settings.of_all_pages())
        page.run()


if navigation.TASK in st.query_params:
    _run_task()
else:
    _run_page()
