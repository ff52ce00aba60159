"""The records of some searches, as a table that reads well in a notebook."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from math import inf, isnan, nan
from typing import Any

from kernel_ngrc.models.ensemble import Weights
from kernel_ngrc.schema.brief import brief
from kernel_ngrc.selection.search.choice import failure
from kernel_ngrc.selection.search.trials import Record, Trial

Row = dict[str, Any]


@dataclass(frozen=True)
class Leaderboard:
    members: Sequence[Trial]
    weights: Weights  # of those
    reserves: Collection[Trial]
    scores: dict[Trial, float]  # of those that were weighed, from the same forecasts

    def rows(self, records: list[Record]) -> list[Row]:
        """List the members, and then each search's best or, of a single search, every candidate."""
        if len(records) > 1:
            rows = [row for record in records for row in self._summary(record)]
        else:
            (record,) = records
            rows = [self._row(record, trial, _fate(trial)) for trial in record.trials]
        return sorted(rows, key=_order)

    def _summary(self, record: Record) -> list[Row]:
        if not record.trials:
            return [self._row(record, _NO_TRIAL, "not tried: it does not suit the data")]
        count, leader = len(record.trials), record.leader
        screened = sum(trial.status == "screened" for trial in record.trials)
        if leader is None:
            note = f"screened out: {screened} of {count}" if screened else failure([record])
            return [self._row(record, _NO_TRIAL, note)]
        note = f"best of {count}" if count > 1 else ""
        if screened:
            note += f", {screened} screened out"
        others = [t for t in record.trials if t in self.members and t is not leader]
        return [self._row(record, leader, note), *(self._row(record, t, "") for t in others)]

    def _row(self, record: Record, trial: Trial, note: str) -> Row:
        notes = [note] if note else []
        if record.baseline:
            notes.insert(0, "baseline")
        if trial in self.reserves:
            notes.append("in reserve")
        weight = 0.0
        if trial in self.members:
            place = self.members.index(trial)
            weight, first, last = self.weights.shares[place], *self.weights.table[[0, -1], place]
            if first != last:
                notes.append(f"weighs {first:.0%} at first and {last:.0%} at last")
        listed = (f"{name}={brief(value)}" for name, value in trial.candidate.items())
        return {
            "estimator": record.name,
            "score": self.scores.get(trial, trial.score) if trial.status == "ok" else nan,
            "used": trial in self.members,
            # A stride of 1 goes without saying.
            "hyperparameters": ", ".join(text for text in listed if text != "stride=1"),
            "note": ", ".join(notes),
            "weight": float(weight),
        }


_NO_TRIAL = Trial(0, {}, "failed")


def _fate(trial: Trial) -> str:
    if trial.status == "pruned":
        return "dropped once it could not win"
    if trial.status == "screened":
        return "screened out"
    return trial.reason


def _order(row: Row) -> tuple[float, float]:
    return -row["weight"], inf if isnan(row["score"]) else row["score"]
