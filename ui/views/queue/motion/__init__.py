"""The current queue in motion."""

from engine import Queue

TITLE = "What does this queue look like in motion?"


def show(model: Queue) -> None:
    """Show the view."""
