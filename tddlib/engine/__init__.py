"""The Monte Carlo run, in order: blocks, fitting, scoring, search, evaluation, sweeps."""
