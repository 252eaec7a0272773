"""A single server with a capacity."""
