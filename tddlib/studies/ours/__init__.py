"""Experiments that the paper does not run."""
