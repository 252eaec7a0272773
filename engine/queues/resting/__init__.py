"""A single server with a threshold, vacations or a setup."""
