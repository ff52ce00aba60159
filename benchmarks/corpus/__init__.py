"""Scores `Auto` on every series that we have, beside baselines and peers. See docs/corpus.md."""
