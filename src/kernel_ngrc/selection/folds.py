"""Rolling and expanding folds of the training pairs."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

from kernel_ngrc.data.arrays import Array
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.errors import InputError

LONG = 6000  # training pairs beyond which default searches use landmarks
_DEFAULT_FOLDS = 3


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
            f"a window of {window} and a validation of {validation} need {window + validation} "
            f"training pairs, and there are {pairs}. Shorten them, or raise `train`."
        )
    if shift is None:
        shift = max(1, spare // (_DEFAULT_FOLDS - 1))
    window += spare % shift
    return [
        Cut(offset if kind == "rolling" else 0, offset + window, offset + window + validation)
        for offset in range(0, spare - spare % shift + 1, shift)
    ]


@dataclass(frozen=True)
class Fold:
    """A training set, and the pairs that follow it."""

    training: TrainingSet
    inputs: Array
    targets: Array

    @property
    def past(self) -> Array:
        """The inputs before the first of `inputs`."""
        return self.training.inputs[: -1 if self.training.targets is None else None]


def training_rows(inputs: Array, targets: Array | None, cut: Cut) -> tuple[Array, Array | None]:
    """In path continuation, pair t is the samples t and t + 1."""
    if targets is None:
        return inputs[cut.start : cut.stop + 1], None
    return inputs[cut.start : cut.stop], targets[cut.start : cut.stop]


def validation_rows(inputs: Array, targets: Array | None, cut: Cut) -> tuple[Array, Array]:
    following = inputs[1:] if targets is None else targets
    return inputs[cut.stop : cut.end], following[cut.stop : cut.end]
