"""Fitted models, their wrappers and their ensembles, on plain arrays. `model.py` is the way in."""
