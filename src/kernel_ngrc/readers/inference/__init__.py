"""What is inferred from a table: its header, numbers, time, trajectories and columns' roles."""
