"""What the solutions share for a single server that rests, and for one that takes batches."""
