"""The users' side: what they hear of the forward pilots, and what they assume from it."""
