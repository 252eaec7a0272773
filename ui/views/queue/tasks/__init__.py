"""A task on the current queue."""

from engine import Queue
from ui.views.tasks import TITLE

__all__ = ["TITLE", "show"]


def show(model: Queue) -> None:
    """Show the view."""
    from ui.views.tasks.teacher import show as show_teacher  # here, so that the other views need not wait for it

    show_teacher(model)
