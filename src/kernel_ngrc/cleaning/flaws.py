"""What was repaired, and how the user is told."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any, Literal, NamedTuple

from kernel_ngrc.frames.indexes import show

_LISTED = 8  # rows in one note
_MOST_NOTES = 4


class Flaw(NamedTuple):
    kind: Literal["spike", "shift", "level", "size"]
    trajectory: int
    column: int
    row: int
    size: float

    @property
    def place(self) -> tuple[str, int, int, int]:
        """What tells it from another flaw. Its size depends on the rows that were looked at."""
        return self.kind, self.trajectory, self.column, self.row


class Subject(NamedTuple):
    """A trajectory, as notes call it."""

    name: str  # such as "The series", with which a sentence can start
    times: Sequence[Any] | None = None  # of its rows

    def at(self, row: int) -> str:
        if self.times is None or (time := show(self.times[row])) == str(row):
            return f"row {row}"
        return f"row {row} ({time})"

    @classmethod
    def of(cls, trajectory_name: str, times: Sequence[Any] | None) -> "Subject":
        return cls(f"Trajectory {trajectory_name}" if trajectory_name else "The series", times)


def _note(flaws: list[Flaw], subject: Subject, column: str) -> str:
    first, where = flaws[0], f" in {column}" if column else ""
    more = f" and {len(flaws) - _LISTED:,} more" if len(flaws) > _LISTED else ""
    if first.kind == "spike":
        rows = ", ".join(subject.at(flaw.row) for flaw in flaws[:_LISTED]) + more
        if len(flaws) == 1:
            return f"{subject.name} has a spike{where} at {rows}. It is taken as missing."
        return f"{subject.name} has spikes{where} at {rows}. They are taken as missing."
    if first.kind == "shift":
        shifts = ", and ".join(f"by {flaw.size:+.3g} at {subject.at(flaw.row)}" for flaw in flaws)
        return f"{subject.name} shifts its level{where} {shifts}. The last level is taken to hold."
    return (
        f"{subject.name} lies at another level{where} than the training data, by "
        f"{first.size:+.3g}. That level is taken to hold."
    )


def describe(
    flaws: Sequence[Flaw], subjects: Sequence[Subject], columns: Sequence[Any]
) -> list[str]:
    """Write a note for each kind of flaw, in each column of each trajectory, or count them."""
    notes = []
    if sizes := [flaw.size for flaw in flaws if flaw.kind == "size"]:
        notes.append(
            f"The trajectories differ in size, from {min(sizes):.3g} to {max(sizes):.3g}, so each "
            "is modelled in units of its own size."
        )
    ordered = sorted(flaw for flaw in flaws if flaw.kind != "size")
    for (_, trajectory, column), alike in groupby(ordered, key=lambda flaw: flaw[:3]):
        name = f"'{columns[column]}'" if len(columns) > 1 else ""
        notes.append(_note(list(alike), subjects[trajectory], name))
    if len(notes) > _MOST_NOTES:
        columns_mended = len({(flaw.trajectory, flaw.column) for flaw in ordered})
        total = f"In all, {len(ordered):,} repairs were made in {columns_mended:,} series."
        return [" ".join([*notes[: _MOST_NOTES - 1], total])]
    return notes
