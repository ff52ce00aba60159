"""Opens each file format, and gives its table as a `Sheet`."""
