"""Correlated and Rician fading: from a covariance that is supplied, or from local scattering."""
