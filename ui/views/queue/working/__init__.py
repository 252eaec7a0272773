"""How each headline number of a queue follows."""

from engine.queues import QueueSolution

TITLE = "How does each number follow?"


def show(solution: QueueSolution) -> None:
    """Show the working of any solved queue, which need not be the session's."""
    from . import page  # the Queue page imports this package on its first load, which needs none of the formulas

    page.show(solution)
