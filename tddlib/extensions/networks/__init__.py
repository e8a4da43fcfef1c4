"""Several cells: the `network`, each `station`'s fading, and the `downlink` that adds them up."""
