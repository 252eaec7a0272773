"""How each headline number of the current queue follows."""

from engine.queues import QueueSolution

TITLE = "How does each number follow?"


def show(solution: QueueSolution) -> None:
    """Show the view."""
