"""What only notebooks and tests run: `paper` checks the paper, and `ours` goes beyond it."""
