"""Chooses the table of `Auto` from the corpus. docs/corpus.md is the manual."""
