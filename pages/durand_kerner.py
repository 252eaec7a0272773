"""How do all zeros move at once, and what does continuation mend?"""

from engine.models.service import Service
from ui import layout, offers, widgets
from ui.lab import memory
from ui.lab.simultaneous_views import ARRIVALS_ONLY, VIEWS

model = layout.heading("How do all zeros move at once, and what does continuation mend?")
memory.prepare(model)
view = widgets.choice("View", list(VIEWS), "dk.view")
if view in ARRIVALS_ONLY or (model.is_plain and isinstance(model.service, Service)):
    VIEWS[view](model)
elif model.is_plain:
    offers.independent_service(
        model, "The method moves one α for each phase. With correlated service a zero is a pair (z, α)."
    )
else:
    offers.plain_queue(model)
