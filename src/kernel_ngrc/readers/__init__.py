"""Reads files as people save them: `formats` gives a `Sheet`, and `inference` its recordings.

Where a file can be read in two ways that give different numbers, the reader stops and names the
key that settles it. What it skips or sets aside, it reports in the recording's notes.
"""
