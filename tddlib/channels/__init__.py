"""Channel models: what the base station estimates, and what is really there."""
