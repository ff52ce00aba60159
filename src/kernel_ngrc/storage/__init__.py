"""Files on disk: atomic writes, CSV, and hashes of code."""
