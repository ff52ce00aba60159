"""The door for callers' arrays and DataFrames: their indexes, calendars and categories."""
