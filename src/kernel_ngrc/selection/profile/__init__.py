"""What the training data are like, which decides what the default searches try."""
