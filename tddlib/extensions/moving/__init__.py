"""Moving users: `frame` scores each symbol by a `timeline`. The fading is in `ageing`."""
