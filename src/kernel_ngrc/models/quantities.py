"""What a quantity cannot do: an amount is never negative, and a running total never falls."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple, Self, get_args

import numpy as np

from kernel_ngrc.data.arrays import Array, Mask
from kernel_ngrc.data.labels import Label
from kernel_ngrc.data.scaling import TrainingSet
from kernel_ngrc.errors import InputError, suggest

Quantity = Literal["amount", "total", "signed"]
Declared = Quantity | Mapping[Any, Quantity] | None  # for every column, or for some by name

_TELLING_STEPS = 30  # without a fall. A trend alone often gives fewer
_VISIBLE = 0.05  # of a column's range


def declared_kinds(declared: Declared, names: Sequence[Label]) -> list[Quantity | None]:
    """List what each of those columns is said to be."""
    given = dict(declared) if isinstance(declared, Mapping) else dict.fromkeys(names, declared)
    kinds, known = {str(name): kind for name, kind in given.items()}, list(map(str, names))
    for name, kind in kinds.items():
        if name not in known:
            raise InputError(
                f"`quantity` names '{name}', which is no column. {suggest(name, known)}"
            )
        if kind not in (None, *get_args(Quantity)):
            raise InputError(
                f"There is no `quantity` {kind!r}. {suggest(kind, get_args(Quantity))}"
            )
    return [kinds.get(name) for name in known]


class Quantities(NamedTuple):
    """The columns of each kind. A total is an amount too."""

    amounts: Mask
    totals: Mask
    declared: Mask  # by the user. The kind of any other is a guess, which a history may refute
    counts: Mask  # which have only whole numbers, and so are surely amounts

    @classmethod
    def of(cls, data: TrainingSet, declared: Declared, guess: bool = True) -> Self:
        kinds = np.array(declared_kinds(declared, data.labels.columns(data.roles.series)), object)
        said = kinds.astype(bool)
        changes = np.concatenate([np.diff(path, axis=0) for path in data.paths])
        amounts = ~said & (data.series.low >= 0) & guess
        rising = (changes >= 0).all(axis=0) & ((changes > 0).sum(axis=0) > 1)
        totals = amounts & rising & (len(changes) >= _TELLING_STEPS)
        counts = np.all([(path % 1 == 0).all(axis=0) for path in data.paths], axis=0)
        totals |= kinds == "total"
        amounts |= totals | (kinds == "amount")
        return cls(amounts, totals & data.roles.feedback, said, counts)

    def unless_refuted(self, data: TrainingSet) -> Self:
        falls = np.any([(np.diff(path, axis=0) < 0).any(axis=0) for path in data.paths], axis=0)
        amounts = self.amounts & (self.declared | (data.series.low >= 0))
        return self._replace(amounts=amounts, totals=self.totals & (self.declared | ~falls))

    def unless_swinging(self, run: Array, widths: Array) -> Self:
        """Give up the guess for a column that an exact law's run takes below zero and back.

        A fall that goes on for ever refutes nothing, as the truth may stop at zero.
        """
        been_below = np.logical_or.accumulate(run < -_VISIBLE * widths)
        kept = self.declared | ~(been_below & (run > 0)).any(axis=0)
        return self._replace(amounts=self.amounts & kept, totals=self.totals & kept)

    def held(self, paths: Array, past: Array, one_step: bool = False) -> Array:
        """Keep paths of shape (..., steps, d) to what can follow the `past` rows. NaN stays.

        For `one_step` predictions, the past ends with the true row before each of them.
        """
        if not (self.amounts.any() and paths.size):
            return paths
        known = np.r_[np.full((1, past.shape[1]), np.nan), past]  # so that it may be empty
        rows = slice(-paths.shape[-2] if one_step and len(past) else -1, None)

        def unrefuted(kind: Mask, against: Mask) -> Mask:
            return np.asarray(kind & (self.declared | ~np.logical_or.accumulate(against)[rows]))

        totals = unrefuted(self.totals, np.diff(known, axis=0, prepend=np.nan) < 0)
        floor = np.where(unrefuted(self.amounts, known < 0), 0.0, -np.inf)
        paths = np.maximum(paths, np.where(totals, np.fmax(known[rows], floor), floor))
        if one_step or not totals.any():
            return paths
        return np.where(totals, np.maximum.accumulate(paths, axis=-2), paths)

    def note(self, before: Array, after: Array, widths: Array, names: Sequence[Label]) -> str:
        """Say so if a mere guess of a column's kind has clearly moved its path."""
        moved = (after - before > _VISIBLE * widths).reshape(-1, len(names)).any(axis=0)
        if not (moved := moved & ~self.declared & (self.totals | ~self.counts)).any():
            return ""
        name, total = names[int(moved.argmax())], self.totals[moved.argmax()]
        did, held = ("fell", "from falling") if total else ("was negative", "at 0")
        return (
            f"'{name}' never {did} in training, so its forecast is held {held}. If it is free, as "
            "a temperature is, set `quantity` to 'signed'."
        )
