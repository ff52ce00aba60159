"""The records of a search, as a table that reads well in a notebook."""

from collections.abc import Collection, Sequence
from math import inf, isnan, nan
from typing import Any

from kernel_ngrc.models.ensemble import Weights
from kernel_ngrc.schema.brief import brief
from kernel_ngrc.selection.trials import Record, Trial

_UNSAID = ("relative_ridge", "normalize")  # which all the default candidates have alike


def leaderboard(
    records: Sequence[Record],
    members: Sequence[Trial],
    weights: Weights,
    reserves: Collection[Trial],
    every: bool,
) -> list[dict[str, Any]]:
    """List the members, and then each candidate at its best ridge, or at `every` one."""

    def row(record: Record, trial: Trial) -> dict[str, Any]:
        notes = ["dropped once it could not win" if trial.status == "pruned" else trial.reason]
        if trial in reserves:
            notes.append("in reserve")
        weight = 0.0
        if trial in members:
            place = members.index(trial)
            weight = float(weights.shares[place])
            first, last = weights.table[[0, -1], place]
            if first != last:
                notes.append(f"weighs {first:.0%} at first and {last:.0%} at last")
        shown = {name: value for name, value in trial.candidate.items() if name not in _UNSAID}
        return {
            "estimator": record.name,
            "score": trial.score if trial.status == "ok" else nan,
            "used": trial in members,
            "hyperparameters": ", ".join(f"{name}={brief(value)}" for name, value in shown.items()),
            "note": ", ".join(filter(None, notes)),
            "weight": weight,
        }

    rows = []
    for record in records:
        best = record.leader or record.trials[0]
        for trial in record.trials:
            if every or trial is best or trial in members or trial in reserves:
                rows.append(row(record, trial))
    return sorted(
        rows, key=lambda row: (-row["weight"], inf if isnan(row["score"]) else row["score"])
    )
