"""Equations from text to trajectories. The text becomes a table of arithmetic, never code."""
