"""The Tails page: the distributions of the queue length and of the wait, far into their tails."""

from ui.components import layout
from ui.server import work
from ui.views import tails

model = layout.heading(tails.QUESTION)
with work.provisional() as solve:
    tails.show(model, solve)
