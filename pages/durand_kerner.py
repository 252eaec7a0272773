"""How do all zeros move at once, and what does continuation mend?"""

from ui import layout, widgets
from ui.lab import memory
from ui.lab.simultaneous_views import VIEWS

model = layout.heading("How do all zeros move at once, and what does continuation mend?")
memory.prepare(model)
VIEWS[widgets.choice("View", list(VIEWS), "dk.view")](model)
