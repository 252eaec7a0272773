"""A task on the current queue."""

from engine import Queue

TITLE = "What shall the students work out?"


def show(model: Queue) -> None:
    """Show the view."""
