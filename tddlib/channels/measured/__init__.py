"""Ours: stored channels, from the file to the rows that are learnt from and scored."""
