"""How work is run, not what it gives: the store, worker processes and the progress bar."""
