"""The teacher's view: the form, a preview with its answers, the students' link, and the files to hand out."""

from functools import partial
from html import escape
from urllib.parse import urlsplit

import streamlit as st

from engine import ModelError, SolverError
from engine.core import Model, counted, validate
from engine.formats import read_number
from engine.tasks import (
    MOST_VARIANTS,
    Task,
    as_gift,
    as_sheet,
    givens_of,
    keys_of,
    pack_task,
    require_sound,
    solved_variants,
    stated,
)
from ui.components import layout, text
from ui.server import work
from ui.state import navigation, session

from . import statement
from .form import Form

_USUAL_VARIANTS = 20
_stated = work.cached(stated, entries=8)
_require_sound = work.cached(require_sound, entries=16)
_keys = work.cached(keys_of, entries=32)
_solved = work.cached(solved_variants, entries=4)


def show(model: Model) -> None:
    """Show the form beside its preview, and beneath them the ways to hand the task out."""
    statement.styles()
    form = Form(_stated(model))
    left, right = st.columns(2, gap="large")
    with left:
        boxes = st.container(key="task-form", gap="small")
    try:
        with boxes:
            task = form.show()
        numbers_only = Task(task.model, task.asked, task.tolerance, task.ranges)  # a new wording solves nothing again
        givens_of(task.variant(0))
        _require_sound(numbers_only)
        with left:
            _note_placeholders(task)
        with right:
            can_be_marked = _preview(task, numbers_only)
    except (ModelError, SolverError) as error:
        left.error(text.literal(f"{error}."), icon=":material/error:")
        right.info("The preview, the link and the files appear once the task is mended.", icon=":material/info:")
        return
    if session.problems(session.slot_of(model)):
        st.info("The link and the files appear once the model is valid again.", icon=":material/info:")
    elif can_be_marked:
        left, right = st.columns(2, gap="large")
        with left:
            _link(task)
        with right:
            _files(task, numbers_only, form)


def _note_placeholders(task: Task) -> None:
    unknown = ", ".join(f"{{{name}}}" for name in task.unknown_placeholders())
    if unknown:
        words = f"This model has no number called {unknown}, so students see that as it was typed."
        st.warning(text.literal(words), icon=":material/warning:")


def _preview(task: Task, numbers_only: Task) -> bool:
    """Show a variant with its answers, and return whether all of those can be marked against."""
    indices = task.sample(MOST_VARIANTS)
    index = indices[st.session_state.get("task-previews", 0) % len(indices)]
    with layout.figure_title("What a student sees", "task-preview"):
        if task.count > 1:
            st.button("Another variant", on_click=_next_preview, type="tertiary", icon=":material/casino:")
    with st.container(border=True, key="task-preview"):
        st.html(f'<p class="sq-task-title">{escape(task.heading)}</p>')
        statement.show(task, task.variant(index))
    keys = _keys(numbers_only, index)
    statement.answers(task, keys)
    variants = f"This is one of {task.count:,} variants." if task.count > 1 else "Every student gets these numbers."
    st.caption(f"{variants} The answers follow from the givens exactly as they are shown, with long numbers rounded.")
    if any(key.doubt for key in keys):
        st.error("An answer cannot be marked against. Ask for something else, or change the model.")
        return False
    if any(key.interval for key in keys):
        st.warning(
            "A simulated answer is not exact, so a reply is accepted within the tolerance of its whole 95% confidence "
            "interval. Students are told so.",
            icon=":material/warning:",
        )
    return True


def _next_preview() -> None:
    st.session_state["task-previews"] = st.session_state.get("task-previews", 0) + 1


def _link(task: Task) -> None:
    st.subheader("A link for practice", anchor=False)
    packed = pack_task(task)
    if packed is None:
        st.info("This task is too large for a link. The sheet and the file for Moodle still hold it.")
        return
    link = f"{_home()}?{navigation.TASK}={packed}"
    with st.container(key="task-link"):
        st.code(link, None)
    st.link_button("Open it as a student", link, icon=":material/open_in_new:")
    st.caption(
        "It is for practice, not for grades: the link holds the model, and shows the answers on request. "
        "Nothing is stored on the server. Send this link, and not the address of this page."
    )


def _home() -> str:
    """Return the address of the dashboard's first page, which may lie beneath a path of another site."""
    address = urlsplit(st.context.url or "")
    script = navigation.PAGES[st.session_state.page].script
    path = address.path.rstrip("/").removesuffix(f"/{script}")
    return address._replace(path=f"{path}/").geturl()


def _files(task: Task, numbers_only: Task, form: Form) -> None:
    st.subheader("A sheet to print, or a Moodle quiz", anchor=False)
    with st.container(horizontal=True, vertical_alignment="bottom"):
        usual = str(min(_USUAL_VARIANTS, task.count))
        typed = form.box("Variants", "count", usual, f"At most {MOST_VARIANTS}. They all differ.", width=110)
        is_pressed = st.button("Prepare the files")
    try:
        count = validate.whole("Variants", read_number("Variants", typed), 1, MOST_VARIANTS)
        if is_pressed:
            st.session_state["task-prepared"] = numbers_only, count
        if count > task.count:
            st.caption(f"The ranges allow only {counted(task.count, 'variant')}, so the files have no more.")
        if st.session_state.get("task-prepared") != (numbers_only, count):
            return
        variants = _solved(numbers_only, count)
    except (ModelError, SolverError) as error:
        st.error(text.literal(f"{error}."), icon=":material/error:")
        return
    with st.container(horizontal=True):
        layout.save("task-sheet.html", partial(as_sheet, task, variants), "text/html")
        layout.save("task-gift.txt", partial(as_gift, task, variants), "text/plain")
    st.caption(
        "The sheet has a page for each variant, and then the answer key. In Moodle, import the other file into the "
        "question bank in GIFT format, and add a random question from each of its categories to a quiz."
    )
