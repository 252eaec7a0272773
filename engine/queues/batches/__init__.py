"""A single server that takes its customers in batches."""
