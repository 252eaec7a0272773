"""Several servers with an infinite buffer: their zeros, and the solver for constant service."""
