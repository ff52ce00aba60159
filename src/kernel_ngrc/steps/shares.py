"""Gathers a search that several jobs have shared."""

from math import inf
from typing import Any

Share = dict[str, Any]  # a job's `choice`, and its `trials` by their index


def gather(shares: list[Share]) -> tuple[int, Share]:
    """Return the place of the share that has the winner, and the whole search. Ties go first."""
    choices = [share["choice"] for share in shares]
    best = min(choices, key=lambda choice: (choice.get("score", inf), choice.get("index") or 0))
    trials = {int(index): row for share in shares for index, row in share["trials"].items()}
    seconds = sum(choice["seconds"] for choice in choices)
    whole = {"choice": best | {"seconds": seconds}, "trials": dict(sorted(trials.items()))}
    return choices.index(best), whole
