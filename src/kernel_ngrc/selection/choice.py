"""The shares of one search, or of several estimators' searches, become a table and a winner."""

from collections import Counter
from typing import Any

from kernel_ngrc.selection.trials import Record, Trial


def _in_order(records: list[Record]) -> list[tuple[Record, Trial]]:
    """List the trials of a search's shares, or of a contest's candidates, in their order."""
    trials = [(record, trial) for record in records for trial in record.trials]
    return sorted(trials, key=lambda pair: pair[1].index)


def trial_table(records: list[Record]) -> list[dict[str, Any]]:
    """Make the rows of cv.csv."""
    trials, several = _in_order(records), len({record.name for record in records}) > 1
    names = dict.fromkeys(name for _, trial in trials for name in trial.candidate)
    rows = []
    for record, trial in trials:
        row: dict[str, Any] = {"estimator": record.name} if several else {}
        row |= {name: trial.candidate.get(name) for name in names}
        row |= {
            "score": trial.score if trial.status == "ok" else None,
            "status": trial.status,
            "folds": len(trial.fold_scores),
            "partial_score": trial.score
            if trial.status == "pruned" and trial.fold_scores
            else None,
            "reason": trial.reason,
        }
        rows.append(row)
    return rows


def failure(records: list[Record]) -> str:
    """Say why these searches have no winner."""
    reasons = [trial.reason for record in records for trial in record.trials]
    if not reasons:
        return "No candidate applies to these data. Give more rows, or a `grid`."
    ((reason, count),) = Counter(filter(None, reasons)).most_common(1)
    return f"None of the {len(reasons)} candidates finished. For {count}: {reason}"


def choose(records: list[Record]) -> dict[str, Any]:
    """Describe the winner, or say why there is none. Ties go to the first.

    `index` is the winner's row in the table, and `part` is the share whose leader it is.
    """
    trials = _in_order(records)
    finished = [row for row, (_, trial) in enumerate(trials) if trial.status == "ok"]
    if not finished:
        return {"failure": failure(records)}
    best = min(finished, key=lambda row: trials[row][1].total)
    record, trial = trials[best]
    return {
        "arguments": record.arguments(trial),
        "score": trial.score,
        "index": best,
        "estimator": record.estimator.name,
        "part": records.index(record),
    }
