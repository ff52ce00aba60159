"""The records of some searches, as a table that reads well in a notebook."""

from statistics import fmean
from typing import Any

from kernel_ngrc.selection.choice import choose
from kernel_ngrc.selection.grid import Candidate


def _text(candidate: Candidate) -> str:
    """A stride of 1 goes without saying."""
    return ", ".join(
        f"{name}={value:g}" if isinstance(value, float) else f"{name}={value}"
        for name, value in candidate.items()
        if (name, str(value)) != ("stride", "1")
    )


def _row(record: dict[str, Any], trial: dict[str, Any], note: str) -> dict[str, Any]:
    return {
        "estimator": record["estimator"],
        "score": fmean(trial["fold_scores"]) if trial["status"] == "ok" else float("nan"),
        "used": trial["index"] == record["leader"],
        "hyperparameters": _text(trial["candidate"]),
        "note": note,
    }


def _summary(record: dict[str, Any]) -> dict[str, Any]:
    trials = record["trials"]
    if record["leader"] is None:
        return _row(record, trials[0] | {"candidate": {}}, choose([record])[1]["failure"])
    return _row(record, trials[record["leader"]], f"best of {len(trials)}")


def leaderboard(records: list[dict[str, Any]]) -> Any:
    """Each estimator's best candidate or, if there is one estimator, all its candidates.

    Each record is of a whole search. The winner comes first.
    """
    import pandas as pd

    if len(records) > 1:
        rows = list(map(_summary, records))
    else:
        notes = {"ok": "", "pruned": "dropped once it could not win"}
        (record,) = records
        rows = [_row(record, t, notes.get(t["status"], t["reason"])) for t in record["trials"]]
    table = pd.DataFrame(rows)
    table = table.sort_values(["used", "score"], ascending=[False, True], ignore_index=True)
    return table.assign(used=table.index == 0)
