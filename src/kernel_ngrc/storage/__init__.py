"""Files on disk: atomic writes, CSV, hashes of code, and the cache of compiled functions."""
