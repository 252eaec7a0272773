"""The Queue page: the length of the queue, with the zeros that solve it or else with the wait."""

from ui.components import layout
from ui.server import work
from ui.state import session
from ui.views import queue

model = layout.heading(queue.question(session.current()))
with work.working():
    queue.show(work.solution(model))
