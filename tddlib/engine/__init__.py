"""Choosing and running: the search, the cost, `evaluate`, workers and sweeps."""
