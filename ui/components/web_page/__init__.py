"""Saves a page as one HTML file, with a slider that works without a server. Its browser side is ui/assets/saved.js."""

from .document import Page, Panel, Saved, cards, thinned
from .loads import Drawing, across_loads, heading_of
from .offering import offer
from .packing import compact

__all__ = ["Drawing", "Page", "Panel", "Saved", "across_loads", "cards", "compact", "heading_of", "offer", "thinned"]
