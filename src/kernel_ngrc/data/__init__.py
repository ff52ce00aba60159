"""Data in memory: arrays, clocks, trajectories and their scaling."""
