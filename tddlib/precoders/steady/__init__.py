"""Ours: the Steady precoder."""
