"""The current queue in motion. Its modules are imported only when the view is shown."""

from engine import Queue
from ui.server.preview import Solve

TITLE = "What does this queue look like in motion?"


def show(model: Queue, solve: Solve) -> None:
    """Show the view."""
    from . import view

    view.show(model, solve)
