"""What is found out before a run: its cost, slips in a function, and whether workers agree."""
