"""Measures of a forecast against the truth. `table.METRICS` lists those that every run reports."""
