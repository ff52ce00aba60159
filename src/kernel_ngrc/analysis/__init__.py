"""What a fitted model, or a set of equations, says of the system that it describes."""
