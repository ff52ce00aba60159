"""Which training rows each fold fits and which it scores, from the trajectories' lengths alone."""

from typing import Literal, NamedTuple

from kernel_ngrc.data.trajectory import Extent
from kernel_ngrc.errors import InputError

LONG = 6000  # training pairs beyond which default searches use landmarks
_DEFAULT_FOLDS = 3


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


def cut_folds(
    pairs: int,
    kind: Literal["rolling", "expanding"] = "rolling",
    window: int | None = None,
    validation: int | None = None,
    shift: int | None = None,
) -> list[Cut]:
    """The folds, of which the last ends with the data. Sizes that are None follow from `pairs`.

    What the shifts leave over is added to every training window.
    """
    if validation is None:
        validation = max(1, min(pairs // 8, 500 if pairs <= LONG else 1000, pairs - (window or 0)))
    if window is None:
        room = pairs - validation
        longest = max(1, room // 2, room - (_DEFAULT_FOLDS - 1) * (shift or validation))
        window = min(longest, 2500 if pairs <= LONG else LONG)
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
    kind: Literal["rolling", "expanding"] = "rolling",
    window: int | None = None,
    validation: int | None = None,
    shift: int | None = None,
) -> list[list[Piece]]:
    """The pieces of each fold. Every trajectory is cut in time, and their last cuts go together."""
    lag, columns = extent.roles.feedback, []
    for index, pairs in enumerate(extent.pairs):
        try:
            cuts = cut_folds(pairs, kind, window, validation, shift)
        except InputError as error:
            raise InputError(f"{extent.blame(index)}{error}") from None
        columns.append(
            [Piece(index, c.start, c.stop + lag, c.end + lag, False) for c in cuts[::-1]]
        )
    return list(map(list, zip(*columns, strict=False)))[::-1]


def fold_warmup(pieces: list[Piece]) -> int | None:
    return min((piece.start for piece in pieces if piece.held_out), default=None)
