"""The Priorities page: each class beside the same traffic served in order of arrival."""

from ui.components import layout
from ui.server import work
from ui.views import priorities

model = layout.heading("Who gains from priority, and who pays?", "priority")
with work.working():
    priorities.show(model, work.solution(model))
