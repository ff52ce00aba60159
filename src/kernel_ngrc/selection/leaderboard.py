"""The records of some searches, as a table that reads well in a notebook."""

from math import inf, isnan, nan
from statistics import fmean
from typing import Any

from kernel_ngrc.data.wording import brief
from kernel_ngrc.selection.choice import choose
from kernel_ngrc.selection.defaults import BASELINES


def _row(record: dict[str, Any], trial: dict[str, Any], note: str) -> dict[str, Any]:
    """A stride of 1 goes without saying."""
    listed = (f"{name}={brief(value)}" for name, value in trial["candidate"].items())
    notes = ["baseline" * (record["name"] in BASELINES), note]
    notes.append("in reserve" * (trial.get("role") == "reserve"))
    return {
        "estimator": record["name"],
        "score": fmean(trial["fold_scores"]) if trial["status"] == "ok" else nan,
        "used": trial.get("role") == "member",
        "hyperparameters": ", ".join(text for text in listed if text != "stride=1"),
        "note": ", ".join(filter(None, notes)),
    }


def _summary(record: dict[str, Any]) -> list[dict[str, Any]]:
    trials = record["trials"]
    if record["leader"] is None:
        why = choose([record])[1]["failure"] if trials else "not tried: it does not suit the data"
        return [_row(record, {"candidate": {}, "status": "failed"}, why)]
    best = f"best of {len(trials)}" * (len(trials) > 1)
    return [
        _row(record, trial, best * leads)
        for trial in trials
        if (leads := trial["index"] == record["leader"]) or trial.get("role") == "member"
    ]


def leaderboard(records: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The members and each search's best or, if there is one search, all its candidates.

    Each record is of a whole search. The members come first.
    """
    if len(records) > 1:
        rows = [row for record in records for row in _summary(record)]
    else:
        notes = {"ok": "", "pruned": "dropped once it could not win"}
        (record,) = records
        rows = [_row(record, t, notes.get(t["status"], t["reason"])) for t in record["trials"]]
    return sorted(rows, key=lambda r: (not r["used"], inf if isnan(r["score"]) else r["score"]))
