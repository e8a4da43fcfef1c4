"""Ours: all that the paper does not have. Each extension gives its own part for some stages."""
