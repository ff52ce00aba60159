"""Choosing hyperparameters by cross-validation, from the training data alone."""
