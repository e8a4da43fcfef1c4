"""Moving users: `ageing` is the fading, and `frame` scores each symbol by a `timeline`."""
