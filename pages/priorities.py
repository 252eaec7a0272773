"""The Priorities page: each class beside the same traffic served in order of arrival, or a task on the classes."""

from ui.components import layout
from ui.server import work
from ui.views import priorities, tasks

if tasks.is_chosen("priority.page"):
    tasks.show_page("priority")
else:
    model = layout.heading("Who gains from priority, and who pays?", "priority")
    with work.working():
        priorities.show(model, work.solution(model))
