"""The Durand–Kerner page: simultaneous iteration for all zeros, with continuation in the load."""

from engine import Queue
from engine.laboratory import MOST_ZEROS, QueueProblem
from engine.queues import why_no_zeros, zero_count
from ui.components import suggestions, widgets
from ui.views.laboratory import proofs, typed
from ui.views.laboratory.simultaneous_views import ARRIVALS_ONLY, CURVES, PATHS, TYPED_VIEWS, VIEWS


def show_queue(queue: Queue) -> None:
    """Show the chosen view of the queue, or suggest another queue if the method does not apply to this one."""
    view = widgets.choice("View", [*VIEWS, *ARRIVALS_ONLY], "dk.view")
    lacks_matrices = view == CURVES and not queue.arrivals.is_markovian
    if view in ARRIVALS_ONLY and not lacks_matrices:
        ARRIVALS_ONLY[view](queue)
    elif why_no_zeros(queue) or zero_count(queue) > MOST_ZEROS:
        suggestions.queue_with_zeros(queue)
    elif queue.service.independent_law:
        problem = QueueProblem(queue, "z").simultaneous
        VIEWS[view](problem)
        if view == PATHS:
            proofs.show(problem)
    else:
        why = "The method moves one α for each phase. With correlated service a zero is a pair (z, α)."
        suggestions.independent_service(queue, why)


subject = typed.heading("How are all zeros found at once, and when does continuation help?")
if isinstance(subject, Queue):
    show_queue(subject)
else:
    typed_view = widgets.choice("View", list(TYPED_VIEWS), "own.dk.view")
    TYPED_VIEWS[typed_view](subject)
    if typed_view == PATHS:
        proofs.show(subject)
