"""The trials of a search become a table and a winner."""

from collections import Counter
from typing import Any

from kernel_ngrc.selection.trials import Record, Trial


def trial_table(records: list[Record]) -> dict[int, dict[str, Any]]:
    """Make the rows of cv.csv, by the index of their candidates."""
    trials = [(record, trial) for record in records for trial in record.trials]
    several = len({record.name for record in records}) > 1
    names = dict.fromkeys(name for _, trial in trials for name in trial.candidate)
    rows = {}
    for record, trial in trials:
        row: dict[str, Any] = {"estimator": record.name} if several else {}
        row |= {name: trial.candidate.get(name) for name in names}
        partial = trial.status == "pruned" and trial.fold_scores
        rows[trial.index] = row | {
            "score": trial.score if trial.status == "ok" else None,
            "status": trial.status,
            "folds": len(trial.fold_scores),
            "partial_score": trial.score if partial else None,
            "reason": trial.reason,
        }
    return rows


def failure(records: list[Record]) -> str:
    """Say why these searches have no winner."""
    reasons = [trial.reason for record in records for trial in record.trials]
    if not reasons:
        return "No candidate applies to these data. Give more rows, or a `grid`."
    ((reason, count),) = Counter(filter(None, reasons)).most_common(1)
    return f"None of the {len(reasons)} candidates finished. For {count}: {reason}"


def choice_of(record: Record, trial: Trial) -> dict[str, Any]:
    """Describe a winner. Its `index` is its row in the table."""
    return {
        "estimator": record.estimator.name,
        "arguments": record.arguments(trial),
        "score": trial.score,
        "index": trial.index,
    }
