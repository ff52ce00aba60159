"""The steps that forecast with a model, and measure it."""
