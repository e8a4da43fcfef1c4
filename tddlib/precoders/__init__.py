"""Precoders: each maps estimates (..., K, M) to matrices (..., M, K) and sets their power."""
