"""The base of the config's sections, and how their values and errors are written."""
