"""The Through time page: the question that it asks of the current queue, and its results."""
