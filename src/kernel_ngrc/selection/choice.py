"""The shares of one search, or of several estimators' searches, become a table and a winner."""

from collections import Counter
from statistics import fmean
from typing import Any


def choose(records: list[dict[str, Any]]) -> tuple[list[dict[str, Any]], dict[str, Any]]:
    """The rows of cv.csv, and the winner or the reason why there is none. Ties go to the first.

    The winner is the leader of one of the shares, and `part` says of which.
    """
    searches = list(dict.fromkeys(record["name"] for record in records))
    trials = sorted(
        ((part, trial) for part, record in enumerate(records) for trial in record["trials"]),
        key=lambda item: (searches.index(records[item[0]]["name"]), item[1]["index"]),
    )
    names = dict.fromkeys(name for _, trial in trials for name in trial["candidate"])
    rows: list[dict[str, Any]] = [
        ({"estimator": records[part]["name"]} if len(searches) > 1 else {})
        | {name: trial["candidate"].get(name) for name in names}
        | {
            "score": fmean(scores) if trial["status"] == "ok" else None,
            "status": trial["status"],
            "folds": len(scores),
            "partial_score": fmean(scores) if trial["status"] == "pruned" else None,
            "reason": trial["reason"],
        }
        for part, trial in trials
        for scores in [trial["fold_scores"]]
    ]
    leaders = [i for i, (part, t) in enumerate(trials) if t["index"] == records[part]["leader"]]
    if not leaders:
        ((reason, count),) = Counter(row["reason"] for row in rows).most_common(1)
        return rows, {
            "failure": f"None of the {len(rows)} candidates finished. For {count}: {reason}"
        }
    best = min(leaders, key=lambda index: rows[index]["score"])
    part, trial = trials[best]
    return rows, {
        "arguments": records[part]["common"] | trial["candidate"],
        "score": rows[best]["score"],
        "index": best,
        "estimator": records[part]["estimator"],
        "part": part,
    }
