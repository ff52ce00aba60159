"""The `choose` step: the jobs of a search become cv.csv and a winner."""

from collections import Counter
from statistics import fmean
from typing import Any


def choose(parts: list[dict[str, Any]]) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """The rows of cv.csv, and the winner or the reason why there is none. Ties go to the first."""
    trials = sorted((trial for part in parts for trial in part["trials"]), key=lambda t: t["index"])
    names = dict.fromkeys(name for trial in trials for name in trial["candidate"])
    rows: list[dict[str, Any]] = [
        {name: trial["candidate"].get(name) for name in names}
        | {
            "score": fmean(scores) if trial["status"] == "ok" else None,
            "status": trial["status"],
            "folds": len(scores),
            "partial_score": fmean(scores) if trial["status"] == "pruned" else None,
            "reason": trial["reason"],
        }
        for trial in trials
        for scores in [trial["fold_scores"]]
    ]
    finished = [index for index, row in enumerate(rows) if row["status"] == "ok"]
    if not finished:
        reason, count = Counter(row["reason"] for row in rows).most_common(1)[0]
        return rows, {
            "failure": f"None of the {len(rows)} candidates finished. For {count}: {reason}"
        }
    best = min(finished, key=lambda index: rows[index]["score"])
    arguments = parts[0]["common"] | trials[best]["candidate"]
    return rows, {"arguments": arguments, "score": rows[best]["score"], "index": best}
