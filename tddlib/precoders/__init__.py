"""Precoders: each maps estimates (..., K, M) to matrices (..., M, K) of unit power."""
