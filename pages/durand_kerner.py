"""The Durand–Kerner page: simultaneous iteration for all zeros, with continuation in the load."""

from engine import Queue
from engine.laboratory import MOST_ZEROS, QueueProblem
from engine.queues import why_no_zeros, zero_count
from ui.components import suggestions, widgets
from ui.views.laboratory import typed
from ui.views.laboratory.simultaneous_views import ARRIVALS_ONLY, TYPED_VIEWS, VIEWS

subject = typed.heading("How are all zeros found at once, and when does continuation help?")
if not isinstance(subject, Queue):
    TYPED_VIEWS[widgets.choice("View", list(TYPED_VIEWS), "own.dk.view")](subject)
elif (view := widgets.choice("View", [*VIEWS, *ARRIVALS_ONLY], "dk.view")) in ARRIVALS_ONLY:
    ARRIVALS_ONLY[view](subject)
elif why_no_zeros(subject) or zero_count(subject) > MOST_ZEROS:
    suggestions.queue_with_zeros(subject)
elif subject.service.independent_law:
    VIEWS[view](QueueProblem(subject, "z").simultaneous)
else:
    why = "The method moves one α for each phase. With correlated service a zero is a pair (z, α)."
    suggestions.independent_service(subject, why)
