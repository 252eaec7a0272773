"""Arrival processes. Each family declares its fields, and turns them into the matrices D_k of a BMAP."""

# In the order of the dashboard's menu.
from . import families, renewal, matrices, superposition, published, derived  # isort: skip
