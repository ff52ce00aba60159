"""Fits of what is not seen: the path behind noisy data, and the map or the flow that it obeys."""
