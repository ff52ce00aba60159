"""Which training rows each fold fits and which it scores, from the trajectories' lengths alone."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from math import ceil
from statistics import median
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.data.trajectory import Extent, Partition, Split, Trajectory
from kernel_ngrc.errors import InputError
from kernel_ngrc.storage.archive import load_record, save_record
from kernel_ngrc.storage.files import PathLike

LONG = 6000  # training pairs beyond which the default folds are larger
_DEFAULT_FOLDS = 3
_WARMUP = 100  # at most, by default
_STRETCH = 250  # the fewest rows that a fold takes from a long trajectory
_SCORED_ROWS = 3000  # of a fold's held-out trajectories
_BLOCKS = 4
_BLOCKED_ROWS = (400, 3000)  # their number, and the lengths that take them by default
_STEADY_ROWS = 140  # at least, to show that a series does not drift

Kind = Literal["rolling", "expanding", "groups", "blocks", "ends"]


class Piece(NamedTuple):
    """Rows `first` to `stop` - 1 of a trajectory, as a `Split` at row `start`."""

    trajectory: int
    first: int
    start: int
    stop: int
    held_out: bool


class Cut(NamedTuple):
    """Pairs start to stop - 1 train, and stop to end - 1 validate."""

    start: int
    stop: int
    end: int


def _largest(pairs: int) -> tuple[int, int]:
    """Return the bounds on a default window and a default validation."""
    return (2500, 500) if pairs <= LONG else (LONG, 1000)


def cut_folds(
    pairs: int,
    kind: Literal["rolling", "expanding"] = "rolling",
    window: int | None = None,
    validation: int | None = None,
    shift: int | None = None,
) -> list[Cut]:
    """Cut the folds, of which the last ends with the data. Sizes that are None follow from `pairs`.

    What the shifts leave over is added to every training window.
    """
    if validation is None:
        validation = max(1, min(pairs // 8, _largest(pairs)[1], pairs - (window or 0)))
    if window is None:
        room = pairs - validation
        shortest = 2 if room > 1 else 1  # no model is fitted to a single pair
        longest = max(shortest, room // 2, room - (_DEFAULT_FOLDS - 1) * (shift or validation))
        window = min(longest, _largest(pairs)[0])
    spare = pairs - window - validation
    if spare < 0:
        raise InputError(
            f"A window of {window} and a validation of {validation} need {window + validation} "
            f"training pairs, and there are {pairs}. Shorten them, or raise `train`."
        )
    if shift is None:
        shift = max(1, spare // (_DEFAULT_FOLDS - 1))
    window += spare % shift
    return [
        Cut(offset if kind == "rolling" else 0, offset + window, offset + window + validation)
        for offset in range(0, spare - spare % shift + 1, shift)
    ]


def plan_folds(
    extent: Extent,
    kind: Kind | None = None,
    window: int | None = None,
    validation: int | None = None,
    shift: int | None = None,
) -> list[list[Piece]]:
    """List the pieces of each fold."""
    sized = window or validation or shift
    kind = kind or ("rolling" if sized else _default_kind(extent))
    if kind == "blocks":
        if sized:
            raise InputError("`kind: blocks` takes no sizes. Remove them, or choose `rolling`.")
        return _leave_blocks(extent)
    if kind == "ends":
        if shift or not _ends(extent):
            raise InputError(
                "`kind: ends` takes a parameter with three training values or more, and no "
                "`shift`. Give those, or choose `rolling`."
            )
        return _hold_out(extent, _ends(extent), window, validation)
    if kind == "groups":
        if shift or len(extent.lengths) < 2:
            raise InputError(
                "`kind: groups` takes several training trajectories, and no `shift`. "
                "Give them, or choose `rolling`."
            )
        return _hold_out(extent, _thirds(extent), window, validation)
    lag = extent.roles.lag
    columns = []
    for index, pairs in enumerate(extent.pairs):
        try:
            cuts = cut_folds(pairs, kind, window, validation, shift)
        except InputError as error:
            raise InputError(f"{extent.blame(index)}{error}") from None
        columns.append([Piece(index, c.start, c.stop + lag, c.end + lag, False) for c in cuts])
    count = min(map(len, columns))  # a short trajectory may have fewer cuts
    return list(map(list, zip(*(column[-count:] for column in columns), strict=True)))


def _default_kind(extent: Extent) -> Kind:
    """Choose the kind of folds. Four or more like trajectories are held out whole.

    A model of a parameter is wanted beyond its values, so it is scored on the outermost. A short
    driven record shows each range of its drivers in only a few places, so all of it is scored in
    turn.
    """
    if _ends(extent):
        return "ends"
    lengths = extent.lengths
    least, most = _BLOCKED_ROWS
    if len(lengths) > _DEFAULT_FOLDS and max(lengths) <= sum(lengths) / _DEFAULT_FOLDS:
        return "groups"
    short = least <= min(lengths) and sum(lengths) <= most
    return "blocks" if extent.roles.forced and short else "rolling"


def _warmup(extent: Extent, scored: int) -> int:
    """Count the rows before the first that is scored. Every trajectory must have `scored` more."""
    warmup = extent.warmup or default_warmup(extent)
    if min(extent.lengths) < warmup + scored:
        raise InputError(
            f"{extent.blame(extent.shortest)}It has {min(extent.lengths)} rows, and the first "
            f"{warmup} only start a forecast. Lower `warmup`, or leave it out."
        )
    return warmup


def default_search_folds(extent: Extent, horizon: int, drifting: bool) -> list[list[Piece]]:
    """List the pieces of the folds on which a default search is validated.

    A long, steady series is scored on blocks, with a fit to the rows on both sides of each. In any
    other, the later rows would give the level away, so its folds only look forward.
    """
    if _ends(extent):
        return plan_folds(extent)
    rows = min(extent.lengths)
    long = rows >= _STEADY_ROWS and (extent.roles.forced or rows >= 2 * _BLOCKS * horizon)
    if long and not drifting and len(extent.lengths) == 1:
        return _leave_blocks(extent._replace(warmup=rows // 8))
    folds = [list[Piece]() for _ in range(_BLOCKS)]
    for index, rows in enumerate(extent.lengths):
        edges = np.linspace(max(3, (rows + 1) // 2), rows, _BLOCKS + 1).astype(int).tolist()
        for pieces, (start, stop) in zip(folds, pairwise(edges), strict=True):
            pieces.append(Piece(index, 0, start, stop, False))
    return folds


def _leave_blocks(extent: Extent) -> list[list[Piece]]:
    """Make folds that each score one block of every trajectory, and fit the rows on both sides."""
    warmup = _warmup(extent, _BLOCKS)
    folds = [list[Piece]() for _ in range(_BLOCKS)]
    for index, rows in enumerate(extent.lengths):
        edges = np.linspace(warmup, rows, _BLOCKS + 1).astype(int).tolist()
        for pieces, (start, stop) in zip(folds, pairwise(edges), strict=True):
            if start > warmup:
                pieces.append(Piece(index, 0, start, start, False))
            if stop < rows:
                pieces.append(Piece(index, stop, rows, rows, False))
            pieces.append(Piece(index, 0, start, stop, True))
    return folds


def _thirds(extent: Extent) -> list[list[int]]:
    """Part the trajectories into groups of about equal lengths."""
    order = np.argsort(extent.lengths, kind="stable").tolist()
    count = min(_DEFAULT_FOLDS, len(order))
    return [order[group::count] for group in range(count)]


def _ends(extent: Extent) -> list[list[int]]:
    """List the trajectories in the lowest and in the highest quarter of each parameter's values.

    The others must still show what every parameter does.
    """
    groups = []
    settings = np.array(extent.settings)
    for place, values in enumerate(extent.parameter_values):
        count = max(1, len(values) // 4)
        for end in (values[:count], values[-count:]):
            held = np.isin(settings[:, place], end)
            # Two values show a parameter's effect, and one more tests it.
            if len(values) >= 3 and np.ptp(settings[~held], axis=0).all():
                groups.append(np.flatnonzero(held).tolist())
    return groups[:4] if len(groups) > 1 else []


def _hold_out(
    extent: Extent, groups: list[list[int]], window: int | None, validation: int | None
) -> list[list[Piece]]:
    """Make folds that each score a group of trajectories, and fit some of the rest."""
    lengths = extent.lengths
    warmup = _warmup(extent, 1)
    most_window, most_validation = _largest(sum(extent.pairs))
    window = window or most_window
    scored = warmup + (validation or most_validation)
    folds = []
    count = len(groups)
    for fold, held in enumerate(groups):
        others = sorted(set(range(len(lengths))) - set(held))
        pieces = []
        whole = sum(lengths[index] for index in others) <= window
        stretch = window if whole else min(window, max(window // len(others), _STRETCH))
        for index, rows in _thin(others, lengths, stretch, window):
            first = (lengths[index] - rows) * fold // (count - 1)  # early, middle and late
            pieces.append(Piece(index, first, first + rows, first + rows, False))
        tests = _thin(held, lengths, scored, _SCORED_ROWS)
        folds.append(pieces + [Piece(index, 0, warmup, rows, True) for index, rows in tests])
    return folds


def _thin(
    indices: list[int], lengths: Sequence[int], stretch: int, budget: int
) -> list[tuple[int, int]]:
    """Choose trajectories evenly, and how many rows of each, for about `budget` rows in all."""
    sizes = [(index, min(lengths[index], stretch)) for index in indices]
    count = min(len(sizes), ceil(len(sizes) * budget / sum(rows for _, rows in sizes)))
    return [sizes[k * len(sizes) // count] for k in range(count)]


def onward(pieces: list[Piece], lengths: Sequence[int]) -> Iterator[Piece]:
    """Continue a fold's tests to the end of their trajectory or to rows that the fold fits."""
    for test in (piece for piece in pieces if piece.stop > piece.start):
        later = (
            p.first for p in pieces if p.trajectory == test.trajectory and p.first > test.start
        )
        yield test._replace(stop=min(later, default=lengths[test.trajectory]))


def default_warmup(extent: Extent) -> int:
    """Count the true rows that start the forecast of a held-out trajectory."""
    return max(1, min(_WARMUP, min(extent.lengths) // 4))


def shortness_note(extent: Extent) -> str:
    """Name a trajectory that is so much shorter than the others that it holds the search back."""
    rows = min(extent.lengths)
    if rows >= min(_WARMUP, median(extent.lengths) / 4):
        return ""
    return (
        f"Trajectory {extent.names[extent.shortest]} has only {rows} rows, which keeps the delays "
        "of the default searches short. Leaving it out may forecast better."
    )


def fold_extent(whole: Extent, pieces: list[Piece]) -> Extent:
    """Return the size of a fold's training rows."""
    kept = [piece for piece in pieces if not piece.held_out]
    warmup = min((piece.start for piece in pieces if piece.held_out), default=whole.warmup)
    names = [whole.names[piece.trajectory] for piece in kept]
    return Extent(whole.roles, [piece.start - piece.first for piece in kept], names, warmup)


# All that selection and training may see: the training trajectories, and their folds.


@dataclass(frozen=True, eq=False)
class Fold(Partition[Split]):
    data: TrainingSet  # its training rows, normalised on their own


def _splits(trajectories: Sequence[Trajectory], pieces: Iterable[Piece]) -> list[Split]:
    return [
        Split(trajectories[index][first:stop], start - first, bool(held_out))
        for index, first, start, stop, held_out in pieces
    ]


@dataclass(frozen=True)
class TrainingData:
    whole: TrainingSet
    pieces: list[list[Piece]]  # of each fold

    @classmethod
    def of(cls, whole: TrainingSet, **folds: Any) -> Self:
        return cls(whole, plan_folds(whole.extent, **folds))

    @cached_property
    def folds(self) -> list[Fold]:
        """The folds that have a measured row to score, or all of them if none has."""
        folds = []
        for pieces in self.pieces:
            splits = _splits(self.whole.trajectories, pieces)
            warmup = fold_extent(self.whole.extent, pieces).warmup
            data = TrainingSet.of(Partition(splits).training, warmup, self.whole.labels)
            folds.append(Fold(splits, data))
        return [fold for fold in folds if fold.predictable.any()] or folds

    def save(self, path: PathLike) -> None:
        save_record(path, self)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        return load_record(path, cls)
