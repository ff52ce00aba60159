"""Scoring candidates on the folds: all of them, or only those that a screen lets through."""
