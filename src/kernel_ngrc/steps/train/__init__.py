"""The steps that choose and fit a model."""
