"""What a source gives for each trajectory, and how columns are picked from that."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import inf
from typing import Any, NamedTuple

import numpy as np

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.gaps import bridged, measured_span
from kernel_ngrc.data.space import Grid
from kernel_ngrc.data.timeline import Timeline
from kernel_ngrc.errors import InputError, suggest

# Some of the reasons to set a column aside
TIME = "is the time"
GROUP = "names the trajectories"
WORDS = "holds no numbers"
SPELT_OUT = "has a column for each word"


class Fault(NamedTuple):
    """Why a column cannot be used, from that row on."""

    message: str
    row: int = 0


@dataclass
class Recording:
    """Named columns on a timeline. NaN marks a value to be filled in."""

    values: Array
    names: list[str]
    timeline: Timeline
    bundles: dict[str, list[str]] = field(default_factory=dict)  # one name for several columns
    faults: dict[str, Fault] = field(default_factory=dict)
    aside: dict[str, str] = field(default_factory=dict)  # why a column is used only when named
    doubts: dict[str, str] = field(default_factory=dict)  # notes for when one is used unasked
    notes: list[str] = field(default_factory=list)  # choices that the user should hear of
    name: str = ""  # of the trajectory, if the source may have several
    words: dict[str, Any] = field(default_factory=dict)  # the cells, with None in an absent row
    grid: Grid | None = None  # whose cells are the columns of the bundle of its name

    @property
    def _where(self) -> str:
        return f" in trajectory {self.name}" if self.name else ""

    @cached_property
    def _places(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.names)}

    def with_constants(self, names: list[str], values: list[float], title: str) -> "Recording":
        """Add columns that never change, and put a title before its name."""
        columns = np.c_[self.values, np.broadcast_to(values, (len(self.values), len(values)))]
        name = f"{title}, {self.name}" if self.name else title
        return replace(self, values=columns, names=self.names + names, name=name)

    def columns(self, wanted: list[str] | None) -> list[str]:
        """List the `wanted` columns, with bundles spelt out.

        None stands for all that are not set aside.
        """
        if wanted is None:
            return [name for name in self.names if name not in self.aside]
        names = [column for name in wanted for column in self.bundles.get(name, [name])]
        for name, count in Counter(names).items():
            if name not in self._places:
                hint = suggest(name, [*self.bundles, *self.names])
                raise InputError(f"there is no column '{name}'{self._where}. {hint}")
            if count > 1:
                raise InputError(f"'{name}' is listed twice. Remove one.")
        return names

    def grid_of(self, names: list[str]) -> Grid | None:
        """Return its grid, if those columns are all of its cells."""
        return self.grid if self.grid and names == self.bundles[self.grid.name] else None

    def require_sound(self, names: list[str], rows: float = inf) -> None:
        """Raise the first fault in so many `rows` of those columns."""
        for name in names:
            if name in self.faults and self.faults[name].row < rows:
                raise InputError(self.faults[name].message)

    def take(self, names: list[str]) -> Array:
        return self.values[:, [self._places[name] for name in names]]

    def span(self, names: list[str]) -> tuple[int, int]:
        """Return the first row and the stop of the stretch that all those columns cover."""
        ends = self.values[[0, -1]][:, [self._places[name] for name in names]]
        if not np.isnan(ends).any():
            return 0, len(self.values)
        first, stop = measured_span(self.take(names))
        if first >= stop:
            raise InputError(
                f"{', '.join(names)} do not overlap{self._where}. Choose other `columns`."
            )
        return first, stop

    def count_missing(self, names: list[str], rows: slice) -> int:
        return sum(int(np.isnan(self.values[rows, self._places[n]]).sum()) for n in names)

    def filled(self, names: list[str], rows: slice, first: int) -> Array:
        """Take rows of those columns, with holes interpolated linearly.

        The `first` so many are filled before the rest, and so see no later value.
        """
        taken = self.take(names)[rows]
        timeline = self.timeline[rows]
        times = (
            timeline.ticks.astype(float)
            if timeline.spacing.uneven
            else np.arange(float(len(taken)))
        )
        taken[:first] = bridged(taken[:first], times[:first])
        if (empty := np.isnan(taken[:first]).any(axis=0)).any():
            raise InputError(
                f"'{names[empty.argmax()]}' has no value in its first {first} rows{self._where}. "
                "Choose other `columns`."
            )
        return bridged(taken, times)


def shared_columns(
    recordings: list[Recording], wanted: list[str] | None, without: Sequence[str] = ()
) -> list[str]:
    """List the `wanted` columns, which every recording must have.

    If none are wanted, list all but those in `without`.
    """
    first, *others = (
        [name for name in recording.columns(wanted) if wanted is not None or name not in without]
        for recording in recordings
    )
    for recording, names in zip(recordings[1:], others, strict=True):
        if set(names) != set(first):
            raise InputError(
                f"{recordings[0].name} has the columns {', '.join(first)}, and {recording.name} "
                f"has {', '.join(names)}. Name them alike, or list the shared `columns`."
            )
    if wanted is None and not first:
        aside = [f" '{name}' {why}." for name, why in recordings[0].aside.items()]
        hint = "".join(aside[-3:])
        if aside:
            hint += " To forecast one anyway, name it in `columns`."
        raise InputError(f"there is no column of numbers to forecast.{hint}")
    return first


def _dropped_note(recordings: list[Recording], used: list[str], kept: int) -> str:
    """Say how many rows at the ends are left out, and blame the column that covers the fewest."""
    rows = sum(len(recording.values) for recording in recordings)
    covered = {name: sum(np.diff(r.span([name])).item() for r in recordings) for name in used}
    shortest = min(covered, key=covered.__getitem__)
    return (
        f"{rows - kept:,} rows at the ends lack a value that cannot be filled, and are dropped. "
        f"'{shortest}' spans only {covered[shortest]:,} of the {rows:,}. To keep more, list "
        "`columns` without it."
    )


def usage_notes(
    recordings: list[Recording], unasked: list[str], used: list[str], kept: int
) -> Iterator[str]:
    """Yield the notes for the user. Of the `used` columns, so many rows are `kept` in all."""
    first = recordings[0]
    yield from first.notes
    for name, why in first.aside.items():
        if unasked and why not in (TIME, GROUP, SPELT_OUT):
            yield f"'{name}' {why}, and is not forecast."
    yield from (first.doubts[name] for name in unasked if name in first.doubts)
    if kept < sum(len(recording.values) for recording in recordings):
        yield _dropped_note(recordings, used, kept)
