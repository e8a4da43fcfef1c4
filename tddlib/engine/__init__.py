"""The Monte Carlo run: timeline, blocks, downlink, fitting, scoring, search, evaluation, sweeps."""
