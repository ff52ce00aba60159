"""What a way of stepping through time says of its system: exponents, climate and bifurcations.

Fitted models and true equations both come here as plain functions, and are judged alike.
"""
